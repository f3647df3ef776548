"""`mpm-bridge audit`."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.app import terminal
from bridge.app.options import output_option


def run(
    script: Annotated[
        Path, typer.Argument(metavar="SCRIPT.R", help="The R script to run.", readable=False)
    ],
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- ARGUMENTS]", help="Arguments for the script."),
    ] = None,
    output: Annotated[Path | None, output_option("Write the report: .json or .html.")] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop the script after this long.")
    ] = None,
) -> None:
    """Run your R script, and check its calls to popbio, popdemo, Rage, Rcompadre and lefko3.

    This runs the code in the script, as Rscript would, so audit only scripts that you trust. What
    it prints goes to standard error. Exits 1 if a number is wrong, meaningless or unexplained, and
    2 if the script stopped before any call.

    \b
    Examples:
      mpm-bridge audit analysis.R
      mpm-bridge audit analysis.R -o audit.html
    """
    from bridge.app.text_table import screen_width
    from bridge.crosscheck.audit import audit
    from bridge.crosscheck.audit import output as reports
    from bridge.crosscheck.report.output import check

    if output is not None:
        check(output, script, suffixes=reports.SUFFIXES)
    if script.is_file():
        terminal.tell(f"Running the code in {script} with R.")
    found = audit(script, arguments=arguments or (), timeout=timeout, progress=True)
    if output is None:
        terminal.show(reports.lines(found, screen_width()))
    else:
        found.write(output)
        terminal.tell("\n".join([*reports.closing_lines(found), f"Wrote {output}"]))
    if found.stopped and not any(found.counts.values()):
        raise typer.Exit(2)
    if not found.ok:
        raise typer.Exit(1)
