"""R's arguments and results as plain Python values, quickly enough for long loops."""

from typing import Any

import numpy as np

from bridge.rdata.objects import NA_INTEGER, RObject


class RArray(np.ndarray[Any, Any]):
    """A vector, matrix or array of floats, NA being NaN. `source` has its attributes."""

    source: RObject | None = None


class RList(list[Any]):
    """A list, data frame or S4 object. Its elements go by name too."""

    names: list[str]
    source: RObject

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self.names.index(key) if isinstance(key, str) else key)

    def items(self) -> list[tuple[str, Any]]:
        return list(zip(self.names, self, strict=True))


def plain(obj: RObject | None) -> Any:
    """One number, logical or text is a Python scalar, and longer text a list."""
    if obj is None:
        return None
    kind, value = obj.type, obj.value
    if kind in ("list", "pairlist", "S4"):
        found = RList(map(plain, obj.attributes.values() if kind == "S4" else value))
        found.names, found.source = list(obj.attributes) if kind == "S4" else obj.names, obj
        return found
    if kind == "character":
        return value[0] if len(value) == 1 else list(value)
    if kind in ("integer", "logical"):
        if obj.inherits("factor"):
            levels = obj.strings("levels")
            return [None if code == NA_INTEGER else levels[code - 1] for code in value.tolist()]
        missing = value == NA_INTEGER
        value = value != 0 if kind == "logical" else value.astype(float)
        value = np.where(missing, np.nan, value) if missing.any() else value
    elif kind in ("double", "complex"):
        value = value.astype(float if kind == "double" else complex)
        value[np.isnan(value)] = np.nan  # R's NA signals in arithmetic
    else:
        return None
    if (shape := obj.dim) is None and len(value) == 1:
        return value.item()
    array = value.reshape(shape or -1, order="F").view(RArray)
    array.source = obj
    return array


def attribute(value: Any, name: str) -> Any:
    source = getattr(value, "source", None)
    return plain(source.attributes.get(name)) if source else None


def stage_names(matrix: Any) -> list[str]:
    """The names of the columns, or else of the rows."""
    rows, columns = attribute(matrix, "dimnames") or (None, None)
    return np.atleast_1d(columns or rows or []).tolist()
