"""The variables in a MATLAB file of versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file, and can crash the interpreter on them.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from bridge import limits
from bridge.stack.variables import Array

_HEADER_BYTES = 128
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # text
_UINT32, _MATRIX, _COMPRESSED, _UTF8 = 6, 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_COMPLEX, _LOGICAL = 0x800, 0x200

Element = tuple[int, memoryview]


def load(data: bytes) -> dict[str, Any]:
    """Numbers as arrays, text as str, cell and struct arrays as lists, one struct as a dict.

    What has no such form, such as a table object or complex numbers, is None.
    """
    with limits.one_file():
        return _Parser({b"IM": "<", b"MI": ">"}[data[126:_HEADER_BYTES]]).variables(data)


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.deepest = limits.limit("nesting")

    def check_count(self, data: bytes) -> None:
        """Every array begins with the tag of its flags, and counting those is quick."""
        if data.count(struct.pack(f"{self.order}II", _UINT32, 8)) > limits.room("objects"):
            raise limits.exceeded("objects")

    def variables(self, data: bytes) -> dict[str, Any]:
        found = {}
        self.check_count(data)
        for kind, body in self.elements(memoryview(data)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                unpacker = zlib.decompressobj()
                unpacked = unpacker.decompress(body, limits.room("unpacked_bytes") + 1)
                limits.spend("unpacked_bytes", len(unpacked))
                if not unpacker.eof:
                    raise ValueError("cut short")
                self.check_count(unpacked)
                kind, body = next(self.elements(memoryview(unpacked)))
            limits.spend("objects", limits.OBJECTS_PER_MODEL)
            name, value = self.matrix((kind, body), 0)
            if name:
                found[name] = value
        return found

    def elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:  # up to four bytes share their tag
                yield kind & 0xFFFF, data[position + 4 : position + 8][: kind >> 16]
                position += 8
                continue
            if position + 8 + size > len(data):
                raise ValueError("cut short")
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def numbers(self, element: Element) -> Array:
        return np.frombuffer(element[1], self.order + _TYPES[element[0]])

    def matrix(self, element: Element, depth: int) -> tuple[str, Any]:
        if depth > self.deepest:
            raise limits.exceeded("nesting")
        if element[0] != _MATRIX:
            raise ValueError("not a matrix")
        if not len(element[1]):
            return "", np.empty((0, 0))
        parts = self.elements(element[1])
        flags = int(self.numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = [] if kind == _OPAQUE else [int(n) for n in self.numbers(next(parts))[:64]]
        name = bytes(next(parts)[1]).decode("latin-1")
        if min(shape, default=0) < 0:
            raise ValueError("negative size")
        count = math.prod(shape)
        limits.spend("expansion", max([count, *shape]))
        value: Any = None
        if kind == _CELL:
            limits.spend("objects", count)
            value = [self.matrix(next(parts), depth + 1)[1] for _ in range(count)]
        elif kind == _STRUCT:
            value = self.records(parts, count, depth)
        elif kind == _CHAR:
            value = self.text(next(parts), shape) if count else ""
        elif kind == _SPARSE and not flags & _COMPLEX:
            value = self.sparse(parts, shape)
        elif kind in _NUMERIC and not flags & _COMPLEX:
            value = self.numbers(next(parts)).reshape(shape, order="F")
            with np.errstate(invalid="ignore"):  # a signalling NaN
                value = value.astype(bool if flags & _LOGICAL else float)
        return name, value

    def records(self, parts: Iterator[Element], count: int, depth: int) -> Any:
        width, names = int(self.numbers(next(parts))[0]), bytes(next(parts)[1])
        limits.spend("objects", (count + 1) * (len(names) // max(width, 1) + 1))
        padded = (names[k : k + width] for k in range(0, len(names), max(width, 1)))
        fields = [name.partition(b"\0")[0].decode("latin-1") for name in padded]
        records = []
        for _ in range(count):
            values = [self.matrix(next(parts), depth + 1)[1] for _ in fields]
            records.append(dict(zip(fields, values, strict=True)))
        return records[0] if count == 1 else records

    def text(self, element: Element, shape: list[int]) -> str | list[str]:
        if len(element[1]) > 4 * math.prod(shape):
            raise ValueError("too much text")
        if element[0] == _UTF8:
            text = bytes(element[1]).decode()
        else:
            text = "".join(map(chr, self.numbers(element).tolist()))
        limits.spend("objects", shape[0])
        rows = [text[k :: shape[0]] for k in range(shape[0])]
        rows = [row.encode("utf-16", "surrogatepass").decode("utf-16") for row in rows]
        return rows[0] if len(rows) == 1 else [row.rstrip() for row in rows]

    def sparse(self, parts: Iterator[Element], shape: list[int]) -> Array:
        rows, pointers, values = map(self.numbers, islice(parts, 3))
        total = int(pointers[-1])
        if len(shape) != 2 or len(pointers) != shape[1] + 1 or pointers[0]:
            raise ValueError("bad sparse matrix")
        if total > min(len(rows), math.prod(shape)):
            raise ValueError("bad sparse matrix")
        counts: Array = np.diff(pointers.astype(np.int64, casting="same_kind"))
        if (counts < 0).any() or (counts > total).any() or (rows[:total] < 0).any():
            raise ValueError("bad sparse matrix")
        dense = np.zeros(shape)
        dense[rows[:total], np.repeat(np.arange(shape[1]), counts)] = values[:total]
        return dense
