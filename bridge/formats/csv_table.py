"""Tables of results as CSV."""

from pathlib import Path

import pandas as pd

from bridge.formats.tables import with_index_as_columns


def write_table(table: pd.DataFrame, path: Path) -> None:
    """UTF-8, with the shortest digits that give each number back, and nothing for missing."""
    # R's read.csv takes only the capitals for logical; pandas and spreadsheets take them too.
    table = with_index_as_columns(table)
    for position, dtype in enumerate(table.dtypes):
        if dtype in ("bool", "boolean"):
            table.isetitem(position, table.iloc[:, position].map({True: "TRUE", False: "FALSE"}))
    table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", compression=None)
