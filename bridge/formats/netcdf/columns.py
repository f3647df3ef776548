"""A table column as plain numbers, plus the texts that they stand for where it has any."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.text_type import TEXT

MISSING = np.iinfo(np.int32).min  # R's integer NA
_EXACT = 2**53  # doubles hold every whole number up to here
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_DAY = 86_400

_INTEGERS = [f"{kind}{n}" for kind in ("Int", "int", "UInt", "uint") for n in (32, 8, 16, 64)]
_TEXTS = {
    "str": TEXT,
    "string": pd.StringDtype(),
    "object": np.dtype(object),
    "object-nan": np.dtype(object),
}
# For each type of column, the pandas types it can come back as. The first is the default.
PYTHON_TYPES = {
    "real": ["float64", "float32", "Float64", "Float32"],
    "integer": _INTEGERS,
    "logical": ["boolean", "bool"],
    "text": list(_TEXTS),
    "factor": ["str", "string", "object", "bool", "float64", "float32", *_INTEGERS],
    "date": ["datetime64"],
    "time": ["datetime64"],
    "duration": ["timedelta64"],
    "list": ["object", "complex128"],
}
ATTRIBUTES = ("column_type", "python_type", "ordered", "time_unit", "time_zone")


class Column(NamedTuple):
    """`values` is int32 with MISSING or float64 with NaN. With `levels`, it indexes them."""

    attrs: Mapping[str, str]
    values: Array
    levels: list[str] | None = None


def holds_objects(series: pd.Series) -> bool:
    """Whether this is a list column, whose cells each have a type of their own."""
    return series.dtype == np.complex128 or (series.dtype == object and not _text_type(series))


def list_attrs(series: pd.Series) -> dict[str, str]:
    return _typed("list", str(series.dtype))


def list_series(cells: list[Any], attrs: Mapping[str, str]) -> pd.Series:
    """A list column from its cells."""
    python_type = _python_type("list", attrs)
    return pd.Series(np.fromiter(cells, object, len(cells)), dtype=object).astype(python_type)


def encode(series: pd.Series) -> Column:
    """Any column but a list column, or a refusal if it would not come back the same."""
    dtype, name = series.dtype, str(series.dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        return _encode_factor(series)
    if text := _text_type(series):
        return Column(_typed("text", text), *coded(series))
    if name in PYTHON_TYPES["real"]:
        return Column(_typed("real", name), _reals(series))
    for kind in ("integer", "logical"):
        if name in PYTHON_TYPES[kind]:
            numbers = series.to_numpy(np.uint64 if dtype.kind == "u" else np.int64, na_value=0)
            return Column(_typed(kind, name), *_whole(numbers, series.isna().to_numpy()))
    if name.startswith(("datetime64", "timedelta64")):
        return _encode_time(series)
    raise BridgeError(
        f"Its type, {name}, cannot be stored exactly. Convert it to numbers, text or dates."
    )


def coded(texts: Any) -> tuple[Array, list[str]]:
    """Codes and distinct texts, in order of appearance."""
    values = np.asarray(texts, dtype=object)
    present = ~pd.isna(values)
    # Not pandas.factorize, which ends a text at its first NUL.
    seen: dict[str, int] = {}
    codes = np.full(len(values), MISSING, np.int32)
    codes[present] = [seen.setdefault(text, len(seen)) for text in values[present].tolist()]
    return codes, list(seen)


def _typed(kind: str, python_type: str) -> dict[str, str]:
    hint = {} if python_type == PYTHON_TYPES[kind][0] else {"python_type": python_type}
    return {"column_type": kind, **hint}


def _text_type(values: pd.Series | pd.Index) -> str | None:
    if isinstance(values.dtype, pd.StringDtype):
        return "string" if values.dtype.na_value is pd.NA and values.dtype != TEXT else "str"
    if values.dtype != object:
        return None
    others = [value for value in values.tolist() if not isinstance(value, str)]
    if all(value is None for value in others):
        return "object"
    return "object-nan" if all(value is np.nan for value in others) else None


def _reals(series: pd.Series) -> Array:
    if isinstance(series.dtype, np.dtype):
        values = series.to_numpy()
    else:
        values = series.to_numpy(series.dtype.numpy_dtype, na_value=np.nan)
        if (np.isnan(values) != series.isna().to_numpy()).any():
            raise BridgeError("It tells NaN from <NA>, which the file cannot. Make it float64.")
    with np.errstate(invalid="ignore"):
        wide = values.astype(np.float64)
    if wide.astype(values.dtype).tobytes() != values.tobytes():
        raise BridgeError("It holds a signalling NaN, which would change. Make it float64.")
    return wide


def _whole(numbers: Array, missing: Array) -> tuple[Array, list[str] | None]:
    """The first exact form: int32, double or digits. R can neither hold nor write an int64."""
    present = numbers[~missing]
    largest = max(-int(present.min(initial=0)), int(present.max(initial=0)))
    if largest < 2**31:
        return np.where(missing, np.int32(MISSING), numbers.astype(np.int32)), None
    if largest <= _EXACT:
        return np.where(missing, np.nan, numbers.astype(np.float64)), None
    return coded(np.where(missing, np.array(None), numbers.astype(str).astype(object)))


def _encode_factor(series: pd.Series) -> Column:
    levels = series.cat.categories
    level_type = _text_type(levels) or str(levels.dtype)
    if level_type not in PYTHON_TYPES["factor"] or holds_objects(levels.to_series()):
        raise BridgeError(
            f"Its categories, of type {levels.dtype}, cannot be stored exactly. "
            "Make them text: column.cat.rename_categories(str)."
        )
    attrs = _typed("factor", level_type) | ({"ordered": "true"} if series.cat.ordered else {})
    codes = series.cat.codes.to_numpy(np.int32)
    return Column(attrs, np.where(codes < 0, MISSING, codes), [str(v) for v in levels.tolist()])


def _encode_time(series: pd.Series) -> Column:
    missing, unit = series.isna().to_numpy(), series.array.unit
    ticks = series.array.asi8
    attrs = {"column_type": "duration" if series.dtype.kind == "m" else "time", "time_unit": unit}
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        attrs["time_zone"] = _zone_name(series.dtype.tz)
    elif series.dtype == "datetime64[s]" and not (ticks[~missing] % _DAY).any():
        attrs, ticks = {"column_type": "date"}, ticks // _DAY
    return Column(attrs, *_whole(ticks, missing))


def _zone_name(zone: datetime.tzinfo) -> str:
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name is None and (offset := zone.utcoffset(None)) is not None:
        name = str(datetime.timezone(offset)).removeprefix("UTC") or "UTC"
    if name is None or not _is_zone(name):
        raise BridgeError(
            f"Its time zone, {zone}, has no standard name. Give it one: "
            'column.dt.tz_convert("Europe/Oslo").'
        )
    return str(name)


def _is_zone(name: str) -> bool:
    # pandas would open a file of the writer's choosing for "dateutil/...".
    pattern = r"[+-]\d\d:\d\d|(?!dateutil/)[A-Za-z][\w+-]*(/[\w+-]+)*"
    return re.fullmatch(pattern, name, re.ASCII) is not None


def cf_units(column: Column) -> str | None:
    """The units by which other programs know dates, within the years that xarray decodes."""
    if column.attrs["column_type"] not in ("date", "time") or column.levels is not None:
        return None
    unit = column.attrs.get("time_unit", "D")
    present = column.values[~is_missing(column.values)]
    reach = np.timedelta64(290 * 365, "D") / np.timedelta64(1, unit)  # type: ignore[call-overload]
    if not len(present) or np.abs(present).max() > reach:
        return None
    return f"{_TIME_UNITS.get(unit, 'days')} since 1970-01-01"


def is_missing(values: Array) -> Array:
    return np.isnan(values) if values.dtype.kind == "f" else values == MISSING


def decode(column: Column) -> pd.Series:
    """The reverse of `encode`. Raises ValueError or its like if the parts do not fit."""
    kind = column.attrs.get("column_type")
    if kind not in _DECODERS:
        raise ValueError(f"its column_type is {kind!r}")
    values = _DECODERS[kind](column, _python_type(kind, column.attrs))
    return pd.Series(values, dtype=values.dtype, copy=False)


def _python_type(kind: str, attrs: Mapping[str, str]) -> str:
    python_type = attrs.get("python_type", PYTHON_TYPES[kind][0])
    if python_type not in PYTHON_TYPES[kind]:
        raise ValueError(f"a column of type {kind} cannot have the python_type {python_type!r}")
    return python_type


def positions(column: Column) -> tuple[Array, list[str]]:
    """The checked codes of a column, with -1 for missing, and its levels."""
    if column.levels is None or column.values.dtype != np.int32:
        raise ValueError("it must be of type int and have levels")
    missing = column.values == MISSING
    if not (missing | ((column.values >= 0) & (column.values < len(column.levels)))).all():
        raise ValueError(f"it has a code outside its {len(column.levels)} levels")
    return np.where(missing, -1, column.values), column.levels


def spelled_out(column: Column) -> int:
    """The characters that a column's codes stand for: a few bytes can make any amount."""
    if column.levels is None or column.attrs.get("column_type") == "factor":
        return 0
    codes, levels = positions(column)
    return int(np.array([*map(len, levels), 0])[codes].sum())


def texts(column: Column, missing: Any = None) -> Array:
    codes, levels = positions(column)
    return np.array([*levels, missing], dtype=object)[codes]


def _decode_text(column: Column, python_type: str) -> Any:
    if python_type.startswith("object"):
        return texts(column, None if python_type == "object" else np.nan)
    codes, levels = positions(column)
    return pd.array([*levels, None], dtype=_TEXTS[python_type]).take(codes)


def _decode_factor(column: Column, python_type: str) -> Any:
    codes, names = positions(column)
    if python_type in _TEXTS:
        levels = pd.Index(names, dtype=_TEXTS[python_type])
    else:
        parse: Any = {"b": {"True": True, "False": False}.__getitem__, "f": float}
        levels = pd.Index([parse.get(python_type[0], int)(n) for n in names], dtype=python_type)
    ordered = column.attrs.get("ordered", "false")
    if ordered not in ("true", "false"):
        raise ValueError(f"its attribute ordered is {ordered!r}")
    return pd.Categorical.from_codes(codes, categories=levels, ordered=ordered == "true")


def _decode_real(column: Column, python_type: str) -> Any:
    if column.values.dtype != np.float64 or column.levels is not None:
        raise ValueError("it must be of type double, without levels")
    with np.errstate(all="ignore"):
        values = column.values.astype(python_type.lower())
        if not np.array_equal(values, column.values, equal_nan=True):
            raise ValueError(f"its values do not fit {python_type}")
    return values if python_type.islower() else pd.arrays.FloatingArray(values, np.isnan(values))


def _numbers(column: Column, dtype: str, most: int | None = None) -> tuple[Array, Array]:
    """The reverse of `_whole`."""
    missing = is_missing(column.values)
    if column.levels is not None:
        codes, digits = positions(column)
        numbers = np.array([*map(int, digits), 0], dtype=object)[codes]
    else:
        numbers = np.where(missing, 0, column.values)
        if (np.abs(numbers) > _EXACT).any() or (numbers % 1).any():
            raise ValueError("it must hold whole numbers")
    limits = np.iinfo(dtype)
    low, high = (limits.min, limits.max) if most is None else (-most, most)
    if int(numbers.min(initial=0)) < low or int(numbers.max(initial=0)) > high:
        raise ValueError("it holds a number that is too large for its type")
    return numbers.astype(dtype), missing


def _masked(values: Array, missing: Array, python_type: str, nullable: Any) -> Any:
    if not isinstance(pd.api.types.pandas_dtype(python_type), np.dtype):
        return nullable(values, missing)
    if missing.any():
        raise ValueError(f"a column of {python_type} cannot have missing values")
    return values


def _decode_integer(column: Column, python_type: str) -> Any:
    return _masked(*_numbers(column, python_type.lower()), python_type, pd.arrays.IntegerArray)


def _decode_logical(column: Column, python_type: str) -> Any:
    numbers, missing = _numbers(column, "int32")
    if not np.isin(numbers, (0, 1)).all():
        raise ValueError("it must hold only 0 and 1")
    return _masked(numbers == 1, missing, python_type, pd.arrays.BooleanArray)


def _decode_time(column: Column, python_type: str) -> Any:
    is_date = column.attrs["column_type"] == "date"
    unit, scale = ("s", _DAY) if is_date else (column.attrs.get("time_unit"), 1)
    if unit not in _TIME_UNITS:
        raise ValueError(f"its time_unit is {unit!r}")
    ticks, missing = _numbers(column, "int64", np.iinfo(np.int64).max // scale)
    ticks = np.where(missing, np.iinfo(np.int64).min, ticks * scale)
    times = pd.array(ticks.view(f"{python_type}[{unit}]"))
    if (zone := column.attrs.get("time_zone")) is None:
        return times
    if column.attrs["column_type"] != "time" or not _is_zone(zone):
        raise ValueError(f"its time_zone is {zone!r}")
    return times.tz_localize("UTC").tz_convert(zone)


_DECODERS = {
    "real": _decode_real,
    "integer": _decode_integer,
    "logical": _decode_logical,
    "text": _decode_text,
    "factor": _decode_factor,
    **dict.fromkeys(("date", "time", "duration"), _decode_time),
}
