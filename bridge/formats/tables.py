"""What all writers of tables share."""

import pandas as pd

from bridge.errors import BridgeError


def not_unicode(error: UnicodeEncodeError) -> BridgeError:
    """The refusal of text with lone surrogates, which a wrong decoding leaves behind."""
    near = error.object[max(0, error.start - 20) : error.end + 20]
    return BridgeError(
        f"The text {near!a} is not valid Unicode. Read its source with the right encoding."
    )


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which row labels are columns. Bare row numbers are dropped."""
    numbers = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    return table.reset_index(drop=numbers, allow_duplicates=True)
