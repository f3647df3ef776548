"""What all writers of tables share."""

import datetime
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, warn
from bridge.stack.rows import with_index_as_columns

_PLAIN = (bool, int, float, str, pd.Timestamp, datetime.date)
_NESTED = (list, tuple, dict, np.ndarray, pd.Series, pd.DataFrame)


def not_unicode(error: UnicodeEncodeError) -> BridgeError:
    """The refusal of text with lone surrogates, which a wrong decoding leaves behind."""
    near = error.object[max(0, error.start - 20) : error.end + 20]
    return BridgeError(
        f"The text {near!a} is not valid Unicode. Read its source with the right encoding."
    )


def with_complex_in_two(table: pd.DataFrame) -> pd.DataFrame:
    """Few formats have complex numbers, so the imaginary parts get a column of their own."""
    table = table.copy(deep=False)
    for name in [name for name, values in table.items() if values.dtype.kind == "c"]:
        values = table[name].to_numpy()
        table[name] = values.real
        imaginary = np.where(np.isnan(values), np.nan, values.imag)
        table.insert(list(table.columns).index(name) + 1, f"{name}_imaginary", imaginary)
    return table


def plain_columns(table: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    """The names and columns of a table, as None, bool, int, float, str and dates."""
    table = with_index_as_columns(table)
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in table]
    columns = []
    for name, (_, series) in zip(names, table.items(), strict=True):
        values = series.tolist()
        for position in np.flatnonzero(series.isna()).tolist():
            values[position] = None
        if not set(map(type, values)) <= {*_PLAIN, type(None)}:
            values = [
                value.item() if isinstance(value, np.number | np.bool_) else value
                for value in values
            ]
            if any(isinstance(value, _NESTED) for value in values):
                warn(f"The column {name!r} holds lists or tables, which were written as text.")
            values = [v if v is None or isinstance(v, _PLAIN) else _spelled(v) for v in values]
        columns.append(values)
    return names, columns


def _spelled(value: Any) -> str:
    """Unlike str(), this leaves out no element or digit."""
    return (
        json.dumps(to_plain(value), ensure_ascii=False)
        if isinstance(value, _NESTED)
        else str(value)
    )


def to_plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, pd.DataFrame):
        value = dict(with_index_as_columns(value).items())
    if isinstance(value, dict):
        return {str(name): to_plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.api.extensions.ExtensionArray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, str | int | float) else str(value)
