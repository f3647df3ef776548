"""Conversions between R values and Python's.

From R: `to_array`, `to_series`, `to_frame`, and `to_python`, which picks the plainest form.
To R: `from_python`.
"""

import datetime
import warnings
import zoneinfo
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge import limits
from bridge.errors import BridgeError, BridgeWarning
from bridge.rdata.objects import DTYPES, NA_INTEGER, NA_REAL, VECTORS, RObject, damaged

TEXT = pd.StringDtype(na_value=np.nan)
_SECONDS_PER_DAY = 86_400
# Python's dates run from the year 1 to 9999. A day's margin leaves room for any time zone.
_FIRST_SECOND, _LAST_SECOND = -62_135_510_400, 253_402_214_400


def to_doubles(vector: RObject) -> NDArray[np.float64]:
    """The flat values of a double, integer or logical vector, with R's NA for NA."""
    values = vector.value.astype(np.float64)
    if vector.type != "double":
        values[vector.value == NA_INTEGER] = NA_REAL
    return values


def to_array(vector: RObject) -> NDArray[Any]:
    """A new array, indexed as in R. Integers and logicals become floats if they have an NA."""
    if vector.type not in VECTORS:
        raise BridgeError(f"An R {vector.type} is not a vector.")
    values: NDArray[Any]
    if vector.type == "list":
        values = cells(map(to_python, vector.value))
    elif vector.type == "character":
        values = cells(vector.value)
    elif "class" in vector.attributes and (plain := _plain_values(vector)) is not None:
        values = cells(plain)
    elif vector.type in ("integer", "logical") and (vector.value == NA_INTEGER).any():
        values = to_doubles(vector)
    else:
        values = vector.value.astype(bool if vector.type == "logical" else DTYPES[vector.type])
    return values.reshape(vector.dim or -1, order="F")


def to_python(obj: RObject | None) -> Any:
    """None, a scalar, an array, a list, a dict or a DataFrame.

    A vector of one value is a scalar. What has names is a dict, as are the slots of an S4 object.
    Factors and dates are text.
    """
    if obj is None:
        return None
    if obj.type == "S4":
        return {name: to_python(slot) for name, slot in obj.attributes.items() if name != "class"}
    if obj.type == "symbol":
        return obj.value
    if obj.type == "pairlist":
        obj = RObject("list", obj.value, obj.attributes)
    if obj.type not in VECTORS:
        warnings.warn(f"An R {obj.type} is not data and was left out.", BridgeWarning, stacklevel=2)
        return None
    if is_frame(obj):
        return to_frame(obj)
    array = to_array(obj)
    if array.ndim > 1:
        return array.tolist() if array.dtype == object else array
    if "names" in obj.attributes:
        return dict(zip(unique_names(obj), _scalars(obj, array), strict=True))
    if obj.type != "list" and len(array) == 1:
        return _scalars(obj, array)[0]
    return array.tolist() if array.dtype == object else array


def _scalars(vector: RObject, array: NDArray[Any]) -> list[Any]:
    if vector.type in ("integer", "logical") and array.dtype.kind == "f":
        convert = int if vector.type == "integer" else bool
        return [None if v == NA_INTEGER else convert(v) for v in vector.value.tolist()]
    return array.tolist()


def _plain_values(vector: RObject) -> list[Any] | None:
    """The values of a vector whose class changes what its numbers mean."""
    column = _classed_column(vector)
    if column is None:
        return None
    values = [None if pd.isna(value) else value for value in column.tolist()]
    if column.dtype.kind == "M":
        return [v and (v if v.tzinfo else v.date()).isoformat() for v in values]
    return values


def unique_names(vector: RObject) -> list[str]:
    """Names fit for keys: the position from 1 for a blank, and a suffix for a repeat."""
    names: dict[str, None] = {}
    for position, name in enumerate(vector.names, 1):
        name = name or str(position)
        while name in names:
            name += f".{position}"
        names[name] = None
    return list(names)


def cells(values: Iterable[Any]) -> NDArray[np.object_]:
    """A flat object array, whatever the shapes of the values."""
    return np.fromiter(values, object)


def is_frame(obj: RObject | None) -> bool:
    return obj is not None and obj.type == "list" and obj.inherits("data.frame")


def row_count(frame: RObject) -> int:
    """The number of rows that a data frame declares."""
    names = frame.attributes.get("row.names")
    if names is None or names.type not in VECTORS:
        return 0
    if names.type == "integer" and len(names.value) == 2 and names.value[0] == NA_INTEGER:
        return abs(int(names.value[1]))
    return len(names.value)


def to_frame(frame: RObject) -> pd.DataFrame:
    """A data frame or tibble. Row names that are text become the index."""
    if not is_frame(frame):
        raise BridgeError(f"An R {frame.type} is not a data frame.")
    names, rows = frame.names, row_count(frame)
    limits.check("expansion", rows)
    columns = [to_column(column) for column in frame.value]
    for name, column in zip(names, columns, strict=True):
        if len(column) != rows:
            raise BridgeError(
                f"The column {name!r} has {len(column)} values, but its table has {rows} rows. "
                "Mend or remove it in R."
            )
    table = frame_of(names, columns, rows)
    labels = frame.strings("row.names")
    return table.set_axis(pd.Index(labels, dtype=TEXT)) if labels else table


def frame_of(names: list[str], columns: list[Any], rows: int) -> pd.DataFrame:
    """A DataFrame that keeps the type of each column, and names that repeat."""
    index = pd.RangeIndex(rows)
    kept = [pd.Series(c, index, object) if c.dtype == object else c for c in columns]
    table = pd.DataFrame(dict(enumerate(kept)), index=index, copy=False)
    table.columns = pd.Index(names)
    return table


def to_series(vector: RObject) -> pd.Series:
    """A vector, typed as a column of a data frame is."""
    column = to_column(vector)
    return pd.Series(column, index=vector.strings("names") or None, dtype=column.dtype)


def to_column(vector: RObject | None) -> Any:
    """A numpy or pandas array with a value for each row."""
    if vector is None or vector.type not in VECTORS:
        kind = "NULL" if vector is None else vector.type
        raise BridgeError(f"An R {kind} cannot be a column of a table. Mend or remove it in R.")
    if is_frame(vector):
        table, names = to_frame(vector), unique_names(vector)
        limits.check("objects", len(table))
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        return cells(dict(zip(names, row, strict=True)) for row in rows)
    if vector.type == "list" and vector.inherits("POSIXlt"):
        raise BridgeError("A column of POSIXlt times cannot be read. Use as.POSIXct on it in R.")
    if (dim := vector.dim) and dim[0] != len(vector.value):
        limits.check("objects", dim[0])
        return cells(row.tolist() if row.dtype == object else row for row in to_array(vector))
    if vector.type == "character":
        return pd.array(np.array(vector.value, object), dtype=TEXT, copy=False)
    if vector.type == "list":
        return cells(map(to_python, vector.value))
    if (column := _classed_column(vector)) is not None:
        return column
    values = vector.value.astype(DTYPES[vector.type])
    if vector.type == "logical":
        return pd.arrays.BooleanArray(values != 0, values == NA_INTEGER)
    if vector.type in ("integer", "raw"):
        values = values.astype(np.int32, copy=False)
        return pd.arrays.IntegerArray(values, values == NA_INTEGER)
    return values


def _classed_column(vector: RObject) -> Any:
    """Factors, dates, times and 64-bit integers; None for other vectors."""
    if vector.type == "integer" and vector.inherits("factor"):
        return _factor(vector)
    if vector.type == "double" and vector.inherits("integer64"):
        values = vector.value.astype(np.float64).view(np.int64)
        return pd.arrays.IntegerArray(values, values == -(2**63))
    if vector.type not in ("double", "integer", "logical"):
        return None
    with np.errstate(invalid="ignore", over="ignore"):  # R's NA is a signalling NaN
        if vector.inherits("Date"):
            return _times(np.floor(to_doubles(vector)) * _SECONDS_PER_DAY, "s", 1)
        if vector.inherits("POSIXct"):
            times = _times(to_doubles(vector), "us", 10**6).tz_localize("UTC")
            return times.tz_convert(_zone(vector.strings("tzone")))
    return None


def factor_codes(factor: RObject) -> NDArray[np.int32]:
    """Each value's level, counted from 1, with 0 for NA."""
    codes = np.where(factor.value == NA_INTEGER, 0, factor.value)
    if len(codes) and not 0 <= codes.min() <= codes.max() <= len(factor.strings("levels")):
        raise damaged("a factor has values that are not among its levels")
    return codes


def _factor(vector: RObject) -> pd.Categorical:
    levels, codes = vector.strings("levels"), factor_codes(vector)
    # pandas has no level for NA and none twice.
    positions, categories = pd.factorize(cells([None, *levels]))
    return pd.Categorical.from_codes(
        positions[codes], pd.Index(categories, dtype=TEXT), ordered=vector.inherits("ordered")
    )


def _times(seconds: NDArray[np.float64], unit: str, per_second: int) -> Any:
    known = (seconds >= _FIRST_SECOND) & (seconds <= _LAST_SECOND)
    if (~known & ~np.isnan(seconds)).any():
        message = "Dates outside the years 1 to 9999 were read as missing."
        warnings.warn(message, BridgeWarning, stacklevel=2)
    fraction, whole = np.modf(np.where(known, seconds, 0))
    ticks = whole.astype(np.int64) * per_second + np.round(fraction * per_second).astype(np.int64)
    return pd.array(np.where(known, ticks, -(2**63)).view(f"datetime64[{unit}]"))


def _zone(names: list[str | None]) -> datetime.tzinfo:
    """UTC stands in for the writer's local time and for zones unknown here: same instants."""
    if not names or names[0] in (None, "", "UTC"):
        return datetime.UTC
    try:
        return zoneinfo.ZoneInfo(str(names[0]))
    except (KeyError, ValueError, OSError):
        return datetime.UTC


def from_python(value: Any) -> RObject | None:
    """The R value for None, a scalar, an array, a list, a dict, a Series or a DataFrame.

    Arrays keep their indices. A list of text is a character vector; other lists are R lists.
    """
    if value is None or isinstance(value, RObject):
        return value
    if isinstance(value, pd.DataFrame):
        return _from_frame(value)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _from_series(pd.Series(value))
    if isinstance(value, Mapping):
        return RObject("list", [*map(from_python, value.values())], {"names": _text(value)})
    if isinstance(value, list | tuple):
        return _from_cells(value)
    if value is pd.NA or value is pd.NaT:
        return RObject("logical", np.array([NA_INTEGER], np.int32))
    if isinstance(value, datetime.date):
        return _from_series(pd.Series([pd.Timestamp(value)]))
    array = np.asarray(value)
    if array.dtype == object and not isinstance(value, np.ndarray):
        raise BridgeError(f"R has no counterpart of this {type(value).__name__}.")
    vector = _from_flat(array.ravel(order="F"))
    if array.ndim > 1:
        vector.attributes["dim"] = RObject("integer", np.array(array.shape, np.int32))
    return vector


def _text(values: Iterable[Any]) -> RObject:
    return RObject("character", [None if value is None else str(value) for value in values])


def _from_cells(values: Any) -> RObject:
    types = {type(value) for value in values} - {type(None)}
    if types and all(issubclass(kind, str) for kind in types):
        return _text(values)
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
    if kind == "M":
        return _from_series(pd.Series(values))
    if kind in "UTO":
        return _from_cells(values.tolist())
    raise BridgeError(f"R has no counterpart of {values.dtype} values.")


def _from_series(series: pd.Series) -> RObject:
    dtype, missing = series.dtype, series.isna().to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        factor = _from_flat(series.cat.codes.to_numpy(np.int32) + 1, missing)
        classes = ["ordered", "factor"] if dtype.ordered else ["factor"]
        factor.attributes = {"levels": _text(dtype.categories), "class": _text(classes)}
        return factor
    if dtype.kind == "M":
        zone = series.dt.tz
        ticks = series.dt.as_unit("us").array.asi8
        if zone is None and (series.dt.normalize() == series)[~missing].all():
            times = _from_flat(ticks / (_SECONDS_PER_DAY * 10**6), missing)
            times.attributes = {"class": _text(["Date"])}
        else:
            times = _from_flat(ticks // 10**6 + ticks % 10**6 / 10**6, missing)
            name = getattr(zone, "key", None) or getattr(zone, "zone", "UTC")
            times.attributes = {"class": _text(["POSIXct", "POSIXt"]), "tzone": _text([name])}
        return times
    if isinstance(dtype, pd.StringDtype):
        return _text(series.to_numpy(object, na_value=None))
    if not isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return _from_flat(series.to_numpy(dtype.numpy_dtype, na_value=0), missing)
    if dtype.kind == "O" and pd.api.types.infer_dtype(series[~missing]) == "string":
        return _text(series.to_numpy(object, na_value=None))
    return _from_flat(series.to_numpy())


def _from_frame(table: pd.DataFrame) -> RObject:
    rows = RObject("integer", np.array([NA_INTEGER, -len(table)] if len(table) else [], np.int32))
    if table.index.inferred_type == "string" and table.index.is_unique:
        rows = _text(table.index)
    return RObject(
        "list",
        [_from_series(column) for _, column in table.items()],
        {"names": _text(table.columns), "class": _text(["data.frame"]), "row.names": rows},
    )
