"""Strict comparison of Stacks: types, bits and kinds of missing value."""

import struct

import numpy as np
import pandas as pd
import xarray as xr

from bridge.stack.stack import Stack, variables_of


def exact(value):
    """A plain value that equals another's only if nothing tells the originals apart."""
    match value:
        case pd.DataFrame():
            return (
                "table",
                exact(value.columns),
                exact(value.index),
                [exact(c) for _, c in value.items()],
            )
        case pd.Series():
            return "series", value.name, exact(value.index), exact(value.array)
        case pd.RangeIndex():
            return value.name, value.start, value.stop, value.step
        case pd.MultiIndex():
            return "levels", value.names, value.tolist()
        case pd.Index():
            return "index", value.names, exact(value.array)
        case pd.Categorical():
            return value.ordered, exact(value.categories), value.codes.tolist()
        case pd.arrays.DatetimeArray() | pd.arrays.TimedeltaArray():
            return str(value.dtype), value.asi8.tolist()
        case pd.api.extensions.ExtensionArray() if type(value) is pd.arrays.NumpyExtensionArray:
            return exact(np.asarray(value))
        case pd.api.extensions.ExtensionArray():
            return str(value.dtype), list(map(repr, value.tolist()))
        case np.ma.MaskedArray():
            return exact(value.data), exact(value.mask)
        case np.ndarray() if value.dtype == object:
            return value.shape, exact(value.ravel().tolist())
        case np.ndarray():
            return str(value.dtype), value.shape, value.tobytes()
        case Stack():
            tables = value.metadata, value.stage_table, value.version, value.provenance
            return "stack", exact([variables_of(value), *tables])
        case xr.Dataset():
            return "dataset", exact(dict(value.variables)), list(value.coords), exact(value.attrs)
        case xr.DataArray():
            return value.name, exact(value.variable), exact(dict(value.coords.variables))
        case xr.Variable():
            return value.dims, exact(value.values), exact(value.attrs), exact(value.encoding)
        case dict():
            return "dict", exact(list(value.items()))
        case list() | tuple():
            return type(value), [v if type(v) is str else exact(v) for v in value]
        case float():
            return type(value), struct.pack("d", value)
    return type(value), repr(value)


def assert_same(found, expected):
    assert exact(variables_of(found)) == exact(variables_of(expected))
    assert exact(found.version) == exact(expected.version)
    for table in ("metadata", "stage_table"):
        ours, theirs = (getattr(s, table).reset_index(drop=True) for s in (found, expected))
        assert list(ours.columns) == list(theirs.columns)
        for (name, column), (_, other) in zip(ours.items(), theirs.items(), strict=True):
            assert exact(column.array) == exact(other.array), name
