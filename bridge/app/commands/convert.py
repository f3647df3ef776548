"""`mpm-bridge convert`."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.app import terminal
from bridge.app.commands import InputFile


def run(
    file: InputFile,
    output: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The file to write; its suffix tells the format.", readable=False
        ),
    ],
) -> None:
    """Write the models of a file in another format.

    An existing OUT is replaced only once the new file is complete.

    \b
    Example:
      mpm-bridge convert COMPADRE_v.6.23.5.0.RData compadre.nc
    """
    from bridge.formats.files import check_output, read, write

    check_output(output, "models", source=file)
    stack = read(file)
    write(stack, output)
    terminal.tell(f"Wrote {terminal.counted(len(stack), 'model')} to {output}")
