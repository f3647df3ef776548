"""Writing R values as R's `serialize` does: XDR, version 3, UTF-8."""

import struct
from collections.abc import Mapping

import numpy as np

from bridge.errors import BridgeError
from bridge.rdata.objects import (
    ASCII,
    DTYPES,
    HAS_ATTRIBUTES,
    HAS_TAG,
    IS_OBJECT,
    IS_S4,
    NULL_SLOT,
    UTF8,
    VECTORS,
    Code,
    RObject,
)

_R_3_5_0 = 0x030500
_HEADER = b"X\n" + struct.pack(">4i", 3, _R_3_5_0, _R_3_5_0, 5) + b"UTF-8"
_word = struct.Struct(">i").pack
_two_words = struct.Struct(">2i").pack
_CODES = {kind: int(Code[kind.upper()]) for kind in (*VECTORS, "S4")}
_XDR = {kind: np.dtype(">" + code) for kind, code in DTYPES.items()}
_NULL, _TAGGED = _word(Code.NULL), _word(Code.PAIRLIST | HAS_TAG)
_NULL_SLOT = RObject("symbol", NULL_SLOT)


def serialize(obj: RObject | None) -> bytes:
    """Bytes for R's `unserialize`, which are also an uncompressed .rds file."""
    writer = _Writer()
    writer.item(obj)
    return b"".join(writer.parts)


def serialize_workspace(objects: Mapping[str, RObject | None]) -> bytes:
    """An uncompressed .RData file."""
    writer = _Writer()
    writer.pairs(objects)
    return b"".join([b"RDX3\n", *writer.parts])


def _string(text: str | None) -> bytes:
    if text is None:
        return _word(Code.STRING) + _word(-1)
    try:
        raw = text.encode()
    except UnicodeError as error:
        raise BridgeError(f"R cannot hold {text!r}, which is not valid Unicode.") from error
    if b"\0" in raw:
        raise BridgeError(f"R cannot hold the NUL character in {text!r}. Remove it.")
    return _word(Code.STRING | (ASCII if raw.isascii() else UTF8)) + _word(len(raw)) + raw


class _Strings(dict[str | None, bytes]):
    """Each distinct text is encoded once."""

    def __missing__(self, text: str | None) -> bytes:
        self[text] = _string(text)
        return self[text]


class _Writer:
    def __init__(self) -> None:
        self.parts = [_HEADER]
        self._symbols: dict[str, bytes] = {}
        self._string = _Strings().__getitem__
        # The flags and bytes of attributes that objects share, by identity. The objects that
        # are being written keep those identities in use.
        self._written: dict[int, tuple[int, bytes]] = {}

    def item(self, obj: RObject | None) -> None:
        parts = self.parts
        if obj is None:
            parts.append(_NULL)
            return
        kind = obj.type
        if kind == "symbol":
            self._symbol(obj.value)
            return
        if kind not in _CODES:
            raise BridgeError(f"An R {kind} cannot be written: only data can.")
        flags, tail = 0, None
        if obj.attributes or kind == "S4":
            flags, tail = self._written.get(id(obj.attributes)) or (_flags(obj), None)
        if kind in _XDR:
            values = np.asarray(obj.value, _XDR[kind])
            parts += _two_words(_CODES[kind] | flags, values.size), values.tobytes("F")
        elif kind == "S4":
            parts.append(_word(_CODES[kind] | flags))
        else:
            parts.append(_two_words(_CODES[kind] | flags, len(obj.value)))
            if kind == "character":
                parts += map(self._string, obj.value)
            else:
                for element in obj.value:
                    self.item(element)
        if tail is not None:
            parts.append(tail)
        elif flags & HAS_ATTRIBUTES:
            self._attributes(obj, flags)

    def pairs(self, values: Mapping[str, RObject | None]) -> None:
        for name, value in values.items():
            self.parts.append(_TAGGED)
            self._symbol(name)
            self.item(value)
        self.parts.append(_NULL)

    def _attributes(self, obj: RObject, flags: int) -> None:
        attributes = obj.attributes
        if None in attributes.values():
            attributes = {
                name: value or _NULL_SLOT
                for name, value in attributes.items()
                if value or flags & IS_S4
            }
        start, symbols = len(self.parts), len(self._symbols)
        self.pairs(attributes)
        # Bytes that define a symbol cannot be repeated. Slots are seldom shared.
        if obj.type != "S4" and symbols == len(self._symbols):
            self._written[id(obj.attributes)] = flags, b"".join(self.parts[start:])

    def _symbol(self, name: str) -> None:
        if name in self._symbols:
            self.parts.append(self._symbols[name])
        else:
            self._symbols[name] = _word((len(self._symbols) + 1) << 8 | Code.REFERENCE)
            self.parts += _word(Code.SYMBOL), _string(name)


def _flags(obj: RObject) -> int:
    # The class of an S4 object, also of one that extends a vector, names its package.
    classes = obj.attributes.get("class")
    is_s4 = obj.type == "S4" or (classes is not None and "package" in classes.attributes)
    has_attributes = bool(obj.attributes) if is_s4 else any(obj.attributes.values())
    return IS_S4 * is_s4 | IS_OBJECT * bool(classes) | HAS_ATTRIBUTES * has_attributes
