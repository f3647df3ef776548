"""`mpm-bridge flags`."""

from pathlib import Path
from typing import Annotated

from bridge.app import terminal
from bridge.app.inputs import Source, with_source
from bridge.app.options import output_option
from bridge.errors import counted


@with_source
def run(
    source: Source,
    output: Annotated[
        Path | None, output_option("Write the checks of every model to a table, such as flags.csv.")
    ] = None,
) -> None:
    """Check the matrices for missing values, impossible survival and the like.

    Shows for how many models each check is true, false or unknown.

    \b
    Examples:
      mpm-bridge flags compadre.nc
      mpm-bridge flags compadre.nc -o flags.csv
    """
    import pandas as pd

    import bridge
    from bridge.app.text_table import table_lines
    from bridge.formats.files import check_output

    if output is not None:
        check_output(output, "tables", source=source.file)
    table = bridge.flags(source.stack())
    if output is None:
        checks = table.drop(columns="model")
        counts = {"true": checks.sum(), "false": (~checks).sum(), "unknown": checks.isna().sum()}
        terminal.show(table_lines(pd.DataFrame(counts, dtype=int).reset_index(names="check")))
    else:
        bridge.write(table, output)
        terminal.tell(f"Wrote the flags of {counted(len(table), 'model')} to {output}")
