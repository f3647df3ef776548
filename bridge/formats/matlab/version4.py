"""MATLAB's version 4 files: matrices end to end, each after five numbers and its name."""

import re
import struct
from typing import Any

import numpy as np

from bridge import limits

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _TEXT, _SPARSE = range(3)
_HEADER_BYTES = 20


def _header(data: bytes, position: int) -> tuple[str, int, tuple[int, int], bool, str] | None:
    """The type of the numbers, the kind of matrix, its shape, whether it is complex, its name."""
    if len(data) < position + _HEADER_BYTES:
        return None
    for machine, order in enumerate("<>"):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", data, position)
        precision, kind = divmod(code - 1000 * machine, 10)
        name = data[position + _HEADER_BYTES :][:length] if 0 < length <= 64 else b""
        is_known = 0 <= precision < len(_TYPES) and kind <= _SPARSE and imaginary in (0, 1)
        if is_known and min(rows, columns) >= 0 and re.fullmatch(rb"[A-Za-z_][ -~]*\0", name):
            dtype = order + _TYPES[precision]
            return dtype, kind, (rows, columns), bool(imaginary), bytes(name[:-1]).decode()
    return None


def recognizes(head: bytes) -> bool:
    return _header(head, 0) is not None


def load(data: bytes) -> dict[str, Any]:
    found: dict[str, Any] = {}
    position = 0
    while position < len(data):
        if (header := _header(data[position : position + _HEADER_BYTES + 64], 0)) is None:
            raise ValueError("no header")
        dtype, kind, shape, is_complex, name = header
        limits.spend("objects", limits.OBJECTS_PER_MODEL)
        limits.spend("expansion", max(count := shape[0] * shape[1], *shape))
        position += _HEADER_BYTES + len(name) + 1
        cells = np.frombuffer(data, dtype, count, position)
        position += cells.nbytes * (1 + is_complex)
        with np.errstate(invalid="ignore"):
            values = cells.astype(float).reshape(shape, order="F")
            found[name] = None if is_complex else _value(kind, values)
    return found


def _value(kind: int, values: np.ndarray) -> Any:
    if kind == _TEXT:
        limits.spend("objects", len(values))
        rows = [bytes(row).decode("latin-1").rstrip() for row in values.astype(np.uint8, order="C")]
        return rows[0] if len(rows) == 1 else rows
    if kind == _FULL:
        return values
    # Row, column and value of each entry, and last the shape. A fourth column is imaginary.
    return from_entries(values[:-1], *map(int, values[-1, :2])) if values.shape[1] == 3 else None


def from_entries(entries: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """A matrix from the row and column, counted from 1, and the value of each entry."""
    if min(rows, columns) < 0 or not ((entries[:, :2] >= 1) & (entries[:, :2] < 2**31)).all():
        raise ValueError("bad sparse matrix")
    limits.spend("expansion", max(rows * columns, rows, columns))
    dense = np.zeros((rows, columns))
    np.add.at(dense, tuple(entries[:, :2].astype(int).T - 1), entries[:, 2])
    return dense
