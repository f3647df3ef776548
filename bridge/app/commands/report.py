"""`mpm-bridge report`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from bridge.app import terminal
from bridge.app.inputs import Source, with_source
from bridge.errors import BridgeError, BridgeWarning, require


@with_source
def run(
    source: Source,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="The .html file to write.", readable=False
        ),
    ],
) -> None:
    """Write a web page about the models, as one file that needs no internet.

    Up to 10 models are each explained, with pictures. More get an overview and a searchable
    table.

    \b
    Examples:
      mpm-bridge report compadre.nc -o compadre.html
      mpm-bridge report compadre.nc --where "model == 238259" -o fir.html
    """
    from bridge.formats.common.atomic import check_target, replacing
    from bridge.formats.files import as_path, naming

    target, file = as_path(output), as_path(source.file)
    with naming(target, "written"):
        if target.suffix.lower() not in (".html", ".htm"):
            raise BridgeError("The report is a web page. End its name with .html.")
        check_target(target, file)
    for module in ("matplotlib", "jinja2"):
        require(module, "plots")
    from bridge.app.report.page import page

    # Whoever is sent the page should learn what was doubtful in the file, too.
    with warnings.catch_warnings(record=True) as caught:
        stack = source.stack()
    for warning in caught:
        terminal.tell(f"Warning: {warning.message}")
    if not len(stack):
        raise BridgeError(f"{file}: There are no models here to report on.")
    doubts = [str(warning.message) for warning in caught if warning.category is BridgeWarning]
    text = page(stack, source, doubts)
    with naming(target, "written"), replacing(target) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))
    terminal.tell(f"Wrote the report on {terminal.counted(len(stack), 'model')} to {output}")
