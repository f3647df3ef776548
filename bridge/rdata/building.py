"""R values from Python's."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.errors import BridgeError
from bridge.rdata.objects import NA_INTEGER, NA_REAL, RObject
from bridge.rdata.values import MATRIX_AXES, SECONDS_PER_DAY


def from_python(value: Any) -> RObject | None:
    """The R value for None, a scalar, an array, a list, a dict, a Series or a DataFrame.

    Arrays keep their indices. A list of text is a character vector; other lists are R lists.
    """
    if value is None or isinstance(value, RObject):
        return value
    if isinstance(value, pd.DataFrame):
        return _from_matrix(value) if _is_matrix(value) else from_frame(value)
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        named = _from_series(value)
        return RObject(named.type, named.value, {**named.attributes, "names": text(value.index)})
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _from_series(pd.Series(value))
    if isinstance(value, Mapping):
        return RObject("list", [*map(from_python, value.values())], {"names": text(value)})
    if isinstance(value, list | tuple):
        return _from_cells(value)
    if value is pd.NA or value is pd.NaT:
        return RObject("logical", np.array([NA_INTEGER], np.int32))
    if isinstance(value, datetime.date):
        return _from_series(pd.Series([pd.Timestamp(value)]))
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(np.ma.getmaskarray(value), NA_REAL, value.data)
    array = np.asarray(value)
    if array.dtype == object and not isinstance(value, np.ndarray):
        raise BridgeError(f"R has no counterpart of this {type(value).__name__}.")
    vector = _from_flat(array.ravel(order="F"))
    if array.ndim > 1:
        vector.attributes["dim"] = integers(array.shape)
    return vector


def text(values: Iterable[Any]) -> RObject:
    return RObject("character", [None if value is None else str(value) for value in values])


def _from_cells(values: Any) -> RObject:
    types = {type(value) for value in values} - {type(None)}
    if types and all(issubclass(kind, str) for kind in types):
        return text(values)
    return RObject("list", [from_python(value) for value in values])


def _from_flat(values: NDArray[Any], missing: Any = False) -> RObject:
    kind = values.dtype.kind
    if kind == "b" or (kind in "iu" and ((values > NA_INTEGER) & (values < 2**31)).all()):
        whole = np.where(missing, NA_INTEGER, values.astype(np.int32))
        return RObject("logical" if kind == "b" else "integer", whole)
    if kind in "iu" and ((values > 2**53) | (values < -(2**53))).any():
        raise BridgeError("R cannot hold integers beyond 2**53 exactly. Give them as text.")
    if kind in "iuf":
        return RObject("double", np.where(missing, NA_REAL, values.astype(np.float64)))
    if kind == "c":
        return RObject("complex", values.astype(np.complex128))
    if kind in "mM":
        return _from_series(pd.Series(values))
    if kind in "UTO":
        return _from_cells(values.tolist())
    raise BridgeError(f"R has no counterpart of {values.dtype} values.")


def _from_series(series: pd.Series) -> RObject:
    dtype, missing = series.dtype, series.isna().to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        factor = _from_flat(series.cat.codes.to_numpy(np.int32) + 1, missing)
        classes = ["ordered", "factor"] if dtype.ordered else ["factor"]
        factor.attributes = {"levels": text(dtype.categories), "class": text(classes)}
        return factor
    if dtype.kind == "M":
        zone = series.dt.tz
        ticks = series.dt.as_unit("us").array.asi8
        if zone is None and (series.dt.normalize() == series)[~missing].all():
            times = _from_flat(ticks / (SECONDS_PER_DAY * 10**6), missing)
            times.attributes = {"class": text(["Date"])}
        else:
            times = _from_flat(ticks // 10**6 + ticks % 10**6 / 10**6, missing)
            name = getattr(zone, "key", None) or getattr(zone, "zone", "UTC")
            times.attributes = {"class": text(["POSIXct", "POSIXt"]), "tzone": text([name])}
        return times
    if dtype.kind == "m":
        spans = _from_flat(series.dt.total_seconds().to_numpy(float, na_value=0), missing)
        spans.attributes = {"class": text(["difftime"]), "units": text(["secs"])}
        return spans
    if isinstance(dtype, pd.StringDtype):
        return text(series.to_numpy(object, na_value=None))
    if not isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return _from_flat(series.to_numpy(dtype.numpy_dtype, na_value=0), missing)
    if dtype.kind == "O" and pd.api.types.infer_dtype(series[~missing]) == "string":
        return text(series.to_numpy(object, na_value=None))
    return _from_flat(series.to_numpy())


def automatic_rows(count: int) -> RObject:
    """The row names 1 to `count`, as R stores them."""
    return RObject("integer", np.array([NA_INTEGER, -count] if count else [], np.int32))


def from_frame(table: pd.DataFrame) -> RObject:
    """A data frame. An index of distinct texts becomes the row names."""
    rows = automatic_rows(len(table))
    if table.index.inferred_type == "string" and table.index.is_unique:
        rows = text(table.index)
    return RObject(
        "list",
        [_from_column(name, column) for name, column in table.items()],
        {"names": text(table.columns), "class": text(["data.frame"]), "row.names": rows},
    )


def _from_column(name: Any, column: pd.Series) -> RObject:
    try:
        # pandas keeps logicals as objects once one is missing. R has a vector for them.
        if column.dtype == object and pd.api.types.infer_dtype(column.dropna()) == "boolean":
            column = column.astype("boolean")
        return _from_series(column)
    except BridgeError as error:
        raise BridgeError(f"Column {name!r}: {error}") from error


def _is_matrix(table: pd.DataFrame) -> bool:
    """How `values.to_python` gives a matrix with dimnames."""
    return (table.index.name, table.columns.name) == MATRIX_AXES and table.dtypes.nunique() == 1


def _from_matrix(table: pd.DataFrame) -> RObject:
    matrix = _from_flat(table.to_numpy().ravel(order="F"))
    sides = [None if isinstance(axis, pd.RangeIndex) else text(axis) for axis in table.axes]
    matrix.attributes |= {"dim": integers(table.shape), "dimnames": RObject("list", sides)}
    return matrix


def integers(values: Any) -> RObject:
    return RObject("integer", np.array(values, np.int32))
