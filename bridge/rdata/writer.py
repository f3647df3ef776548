"""Writing R values as R's `serialize` does: XDR, version 3, UTF-8."""

import struct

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


def serialize(obj: RObject | None) -> bytes:
    """Bytes for R's `unserialize`, which are also an uncompressed .rds file."""
    writer = _Writer()
    writer.item(obj)
    return b"".join(writer.parts)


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


class _Writer:
    def __init__(self) -> None:
        self.parts = [_HEADER]
        self._symbols: dict[str, bytes] = {}

    def item(self, obj: RObject | None) -> None:
        if obj is None:
            self.parts.append(_word(Code.NULL))
        elif obj.type == "symbol":
            self._symbol(obj.value)
        elif obj.type in VECTORS or obj.type == "S4":
            self._value(obj)
        else:
            raise BridgeError(f"An R {obj.type} cannot be written: only data can.")

    def _value(self, obj: RObject) -> None:
        # The class of an S4 object, also of one that extends a vector, names its package.
        classes = obj.attributes.get("class")
        is_s4 = obj.type == "S4" or (classes is not None and "package" in classes.attributes)
        attributes = {
            name: RObject("symbol", NULL_SLOT) if value is None else value
            for name, value in obj.attributes.items()
            if value is not None or is_s4
        }
        flags = IS_S4 * is_s4 | IS_OBJECT * bool(classes) | HAS_ATTRIBUTES * bool(attributes)
        self.parts.append(_word(Code[obj.type.upper()] | flags))
        if obj.type in DTYPES:
            values = np.asarray(obj.value, ">" + DTYPES[obj.type])
            self.parts += _word(values.size), values.tobytes("F")
        elif obj.type == "character":
            self.parts += _word(len(obj.value)), *map(_string, obj.value)
        elif obj.type == "list":
            self.parts.append(_word(len(obj.value)))
            for element in obj.value:
                self.item(element)
        for name, value in attributes.items():
            self.parts.append(_word(Code.PAIRLIST | HAS_TAG))
            self._symbol(name)
            self.item(value)
        if attributes:
            self.item(None)

    def _symbol(self, name: str) -> None:
        if name in self._symbols:
            self.parts.append(self._symbols[name])
        else:
            self._symbols[name] = _word((len(self._symbols) + 1) << 8 | Code.REFERENCE)
            self.parts += _word(Code.SYMBOL), _string(name)
