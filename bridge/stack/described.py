"""A Stack of one size as a dense Dataset that keeps its tables."""

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.stack import Stack
from bridge.stack.variables import CLASSES, Array


def described(stack: Stack) -> xr.Dataset:
    """Metadata become coordinates along `model`, and stage columns variables along `from_stage`."""
    sizes = set(stack.sizes.tolist())
    if len(sizes) != 1:
        raise BridgeError(
            f"This needs models of one size, but the Stack has {len(sizes)} sizes. "
            "Take them in turn: `for n, models in stack.by_size().items()`."
        )
    dense = stack.to_xarray().drop_vars(CLASSES, errors="ignore")
    for name, column in stack.stage_table.items():
        if str(name) not in dense.variables:
            dense[str(name)] = (("model", "from_stage"), _plain(column).reshape(len(stack), -1))
    for name, column in stack.metadata.items():
        if str(name) not in dense.variables:
            dense.coords[str(name)] = ("model", _plain(column))
    return dense


def _plain(column: pd.Series) -> Array:
    """A NumPy array: numbers with NaN, or objects with None."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy()
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
    return np.where(column.isna(), np.array(None), column.to_numpy(object))
