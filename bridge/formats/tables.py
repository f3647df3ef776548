"""What all writers of result tables share."""

import pandas as pd


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which row labels are columns. Bare row numbers are dropped."""
    numbers = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    return table.reset_index(drop=numbers, allow_duplicates=True)
