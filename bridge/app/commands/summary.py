"""`mpm-bridge summary`."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.app import terminal
from bridge.app.inputs import Source, with_source

if TYPE_CHECKING:
    import pandas as pd


@with_source
def run(
    source: Source,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="Write the table, with every digit: .csv, .xlsx, .parquet, .json, .rds or .nc.",
            readable=False,
        ),
    ] = None,
    add: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Add a statistic as a column. Can be repeated."),
    ] = None,
) -> None:
    """Compute the main statistics of every model.

    Times are in projection steps. Where a value is undefined or needs care, the column notes
    says why.

    \b
    Examples:
      mpm-bridge summary compadre.nc
      mpm-bridge summary COMPADRE_v.6.23.5.0.RData -o summary.csv
    """
    import bridge
    from bridge.formats.files import check_output

    if output is not None:
        check_output(output, "tables", source=source.file)
    table = bridge.summary(source.stack(), add=add or ())
    if output is None:
        terminal.show(_lines(table))
    else:
        bridge.write(table, output)
        terminal.tell(f"Wrote the summary of {terminal.counted(len(table), 'model')} to {output}")


def _lines(table: "pd.DataFrame") -> Iterator[str]:
    from bridge.app.text_table import DIGITS, MISSING, definitions, screen_width, table_lines
    from bridge.stats.reasons import REASONS

    yield from table_lines(table)
    counts = Counter(code for notes in table["notes"].dropna() for code in notes.split("; "))
    legend = {
        code: f"{meaning} ({terminal.counted(counts[code], 'model')})"
        for code, meaning in REASONS.items()
        if code in counts
    }
    if legend:
        yield ""
        yield from definitions(legend)
    yield ""
    models = terminal.counted(len(table), "model")
    yield from textwrap.wrap(
        f"{models}. Times are in projection steps. {MISSING} is undefined or unknown. "
        f"Values are rounded to {DIGITS} digits; -o summary.csv keeps them all.",
        screen_width(),
    )
