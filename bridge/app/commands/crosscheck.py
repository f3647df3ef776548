"""`mpm-bridge crosscheck`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import typer

from bridge.app import terminal
from bridge.app.commands import InputFile

if TYPE_CHECKING:
    from bridge.crosscheck.report import Report

_MOST_SHOWN = 20


def run(file: InputFile) -> None:
    """Compute the statistics here and in R, and compare.

    Each value is agreed, explained or unexplained. Exits 1 if any is unexplained. Needs R with
    popbio, popdemo and Rage.

    \b
    Example:
      mpm-bridge crosscheck COMPADRE_v.6.23.5.0.RData
    """
    import bridge

    stack = bridge.read(file)
    terminal.tell(f"Comparing {terminal.counted(len(stack), 'model')} with R ...")
    report = bridge.crosscheck(stack)
    terminal.show(_lines(report))
    if not report.ok:
        raise typer.Exit(1)


def _lines(report: "Report") -> Iterator[str]:
    from bridge.app.text_table import table_lines

    yield from table_lines(report.counts)
    unexplained = report.values.query("outcome == 'unexplained'")
    if len(unexplained):
        yield ""
        columns = ["statistic", "model", "difference", "explanation"]
        yield from table_lines(unexplained[columns].head(_MOST_SHOWN))
    yield ""
    yield ", ".join(f"{name} {version}" for name, version in report.versions.items())
    yield f"{len(unexplained):,} of {terminal.counted(len(report.values), 'value')} unexplained."
