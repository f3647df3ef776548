"""MATLAB's version 7.3 files, which are HDF5 with the axes in reverse."""

import io
import math
from typing import Any

import numpy as np

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.matlab.version4 import from_entries

_NUMERIC = {
    "double",
    "single",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
_BUILT_IN_FILTERS = {1, 2, 3}  # deflate, shuffle, checksum: HDF5 would search the disk for others
_COST_OF_AN_ITEM = 40


def load(data: bytes) -> dict[str, Any]:
    """The variables, in the forms that mat_parser gives."""
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file, np.errstate(invalid="ignore"):
            reader = _Reader(h5py, file)
            names = (name for name in file if not name.startswith("#"))
            return {name: reader.value(reader.member(file, name), 0) for name in names}
    except (OSError, RuntimeError, AttributeError) as error:
        raise ValueError("not sound HDF5") from error


class _Reader:
    def __init__(self, h5py: Any, file: Any) -> None:
        self.h5py, self.file = h5py, file

    def member(self, group: Any, name: str) -> Any:
        if not isinstance(link := group.get(name, getlink=True), self.h5py.HardLink):
            raise _elsewhere() if link else ValueError("a member is missing")
        return group[name]

    def array(self, item: Any) -> np.ndarray:
        if item.external or item.is_virtual:
            raise _elsewhere()
        settings = item.id.get_create_plist()
        filters = {settings.get_filter(k)[0] for k in range(settings.get_nfilters())}
        is_plain = item.dtype.kind in "fiu" or self.h5py.check_ref_dtype(item.dtype)
        if not is_plain or not filters <= _BUILT_IN_FILTERS:
            raise ValueError("not MATLAB's")
        limits.spend(
            "expansion", max(math.prod(item.shape), math.prod(item.chunks or ()), *item.shape)
        )
        return np.asarray(item[()]).T

    def cells(self, item: Any, depth: int) -> list[Any]:
        limits.check("objects", _COST_OF_AN_ITEM * item.size)
        return [self.value(self.file[own], depth + 1) for own in self.array(item).ravel("F")]

    def value(self, item: Any, depth: int) -> Any:
        limits.check("nesting", depth)
        limits.spend("objects", _COST_OF_AN_ITEM)
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        if isinstance(item, self.h5py.Group):
            if "MATLAB_sparse" in item.attrs:
                return self.sparse(item) if kind == "double" else None
            return self.struct(item, depth) if kind == "struct" else None
        if item.attrs.get("MATLAB_empty"):
            return {"char": "", "cell": []}.get(kind, np.empty((0, 0)))
        if kind == "cell":
            return self.cells(item, depth)
        if item.dtype.names or kind not in {*_NUMERIC, "logical", "char"}:
            return None  # complex numbers, or an object such as a table
        values = np.atleast_2d(self.array(item))
        if kind != "char":
            return values.astype(bool if kind == "logical" else float)
        limits.spend("objects", len(values))
        rows = [row.astype("<u2").tobytes().decode("utf-16-le") for row in values]
        return rows[0] if len(rows) == 1 else [row.rstrip() for row in rows]

    def struct(self, group: Any, depth: int) -> Any:
        limits.spend("objects", _COST_OF_AN_ITEM * len(group))
        fields = {name: self.member(group, name) for name in _field_names(group)}
        # In an array of structs, each field is a list of references without a class.
        if fields and not any("MATLAB_class" in item.attrs for item in fields.values()):
            columns = [self.cells(item, depth) for item in fields.values()]
            return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
        return {name: self.value(item, depth + 1) for name, item in fields.items()}

    def sparse(self, group: Any) -> np.ndarray | None:
        if "data" in group and self.member(group, "data").dtype.names:
            return None
        pointers = self.array(self.member(group, "jc")).ravel().astype(np.int64)
        rows, values = (
            self.array(self.member(group, name)).ravel() if name in group else np.empty(0)
            for name in ("ir", "data")
        )
        counts = np.diff(pointers)
        if (counts < 0).any() or (counts > len(values)).any() or counts.sum() > len(values):
            raise ValueError("bad sparse matrix")
        columns = np.repeat(np.arange(len(counts)), counts)
        entries = np.column_stack([rows[: len(columns)] + 1.0, columns + 1, values[: len(columns)]])
        return from_entries(entries, int(group.attrs["MATLAB_sparse"]), len(counts))


def _field_names(group: Any) -> list[str]:
    """In MATLAB's order, where the file keeps it: HDF5 sorts them."""
    ordered = [own.tobytes().decode("latin-1") for own in group.attrs.get("MATLAB_fields", ())]
    return ordered if sorted(ordered) == sorted(group) else list(group)


def _elsewhere() -> BridgeError:
    return BridgeError("The file refers to other files for its data. Save it again from MATLAB.")
