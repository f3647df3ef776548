"""Models and results to and from R values, with no file between."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from bridge.formats.r.laying_out import laid_out
from bridge.formats.r.matrices import r_matrix
from bridge.formats.r.ordinary import from_r
from bridge.limits import limit
from bridge.rdata.building import from_frame, from_python, integers, text
from bridge.rdata.objects import RObject
from bridge.stack.rows import with_index_as_columns
from bridge.stack.sparse import SparseArray, as_sparse, is_scipy
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRIX_DIMS

__all__ = ["from_r", "to_r"]


def to_r(value: Any, *, layout: str = "CompadreDB") -> RObject | None:
    """The R value of a Stack, a model, a result or plain data. `from_r` is the way back.

    Models take the layout. A DataFrame is a data frame, a DataArray an array with dimnames, any
    other Dataset a named list, and a ragged result a list with an element per model.
    """
    if isinstance(value, xr.Dataset) and "A" in value and set(MATRIX_DIMS) <= set(value["A"].dims):
        value = Stack(value)
    if isinstance(value, Stack):
        return laid_out(value, layout)
    if isinstance(value, pd.DataFrame):
        return from_frame(with_index_as_columns(value))
    if isinstance(value, xr.DataArray):
        return _array(value)
    if is_scipy(value) and value.ndim == 2:
        return r_matrix(as_sparse(value), None)
    if isinstance(value, Mapping):  # also a Dataset
        parts = [to_r(part, layout=layout) for part in value.values()]
        return RObject("list", parts, {"names": text(value)})
    is_ragged = hasattr(value, "by_size")  # its class is in stats, which formats cannot import
    if is_ragged or (
        isinstance(value, list | tuple) and not any(isinstance(v, str) for v in value)
    ):
        return RObject("list", [to_r(part, layout=layout) for part in value])
    return from_python(value)


def _array(array: xr.DataArray) -> RObject | None:
    """Coordinates that are not dimensions, such as notes, become attributes."""
    if isinstance(array.data, SparseArray) and array.ndim > 1 and array.size > limit("expansion"):
        if array.ndim > 2:  # R's sparse matrices have two dimensions
            dim = array.dims[0]
            named = {"names": text(array.indexes[dim])} if dim in array.indexes else {}
            return RObject("list", [_array(part) for part in array], dict(named))
        sides = [text(array.indexes[dim]) if dim in array.indexes else None for dim in array.dims]
        return r_matrix(array.data.astype(float), RObject("list", sides))
    vector = from_python(array.to_numpy().ravel("F"))
    assert vector is not None
    if array.ndim:
        sides = [text(array.indexes[dim]) if dim in array.indexes else None for dim in array.dims]
        names = RObject("list", sides, {"names": text(array.dims)})
        vector.attributes |= {"dim": integers(array.shape), "dimnames": names}
    for name, coord in array.coords.items():
        if name not in array.dims and name not in _SPECIAL:
            vector.attributes.setdefault(str(name), from_python(coord.to_numpy()))
    return vector


# Attributes to which R gives a meaning of its own.
_SPECIAL = ("class", "comment", "dim", "dimnames", "levels", "names", "row.names", "tsp")
