"""Tables of results as CSV."""

from pathlib import Path

import pandas as pd

from bridge.formats.tables import not_unicode, with_index_as_columns


def write_table(table: pd.DataFrame, path: Path) -> None:
    """UTF-8, with the shortest digits that give each number back, and nothing for missing."""
    table = with_index_as_columns(table)
    # In capitals, R, pandas and spreadsheets all read these as logical.
    for position, dtype in enumerate(table.dtypes):
        if dtype in ("bool", "boolean"):
            table.isetitem(position, table.iloc[:, position].map({True: "TRUE", False: "FALSE"}))
    try:
        table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", compression=None)
    except UnicodeEncodeError as error:
        raise not_unicode(error) from error
