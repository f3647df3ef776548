"""Numbers and text in R's three encodings: XDR, native binary and ASCII."""

import codecs
import re
import struct
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge import limits
from bridge.rdata import bulk_strings
from bridge.rdata.objects import DTYPES, LATIN1, NA_INTEGER, NA_REAL, UTF8, Code, damaged

# R reads Latin-1 as Windows-1252, whose five unassigned bytes stand for themselves.
_WINDOWS_1252 = "".join(bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256))
# Only character sets: Python has codecs that do other things.
_CHARSET = re.compile(r"(CP|WINDOWS|ISO|LATIN|KOI8|EUC|GB|BIG5|SHIFT|SJIS)[\w-]*", re.I | re.A)
_STRING = int(Code.STRING)
_FEWEST_IN_BULK = 200
# Where equal strings come in runs this long, following the runs is faster than reading in bulk.
_LONG_RUN, _RUNS_TRIED = 3, 200
_MOST_INTERNED, _MOST_UNDECODED = 100_000, 1_000


@dataclass
class Unmarked:
    """Text that has no mark of its encoding: what to read it as, and some that did not fit."""

    encoding: str | None = None
    undecoded: dict[bytes, None] = field(default_factory=dict)


class Stream(ABC):
    """A position in serialized bytes. Nothing is allocated for bytes that are not there."""

    def __init__(self, data: bytes, position: int) -> None:
        self.data, self.position = data, position
        self._charset, self._unmarked = "utf-8", Unmarked()

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        """The elements of a vector whose type is in DTYPES."""

    @abstractmethod
    def characters(self, count: int) -> bytes: ...

    def require(self, count: int, width: int = 1) -> None:
        """Check that `count` things of at least `width` bytes can follow."""
        if not 0 <= count * width <= len(self.data) - self.position:
            raise damaged(
                f"byte {self.position:,} announces {count:,} values, "
                f"but {len(self.data) - self.position:,} bytes remain"
            )

    def length(self) -> int:
        count = self.integer()
        if count == -1:  # a long vector
            count = (self.integer() << 32) + (self.integer() & 0xFFFFFFFF)
        return count

    def vector(self, kind: str) -> NDArray[Any]:
        """A length, then that many numbers."""
        return self.numbers(kind, self.length())

    def declare_charset(self, name: str) -> None:
        """Take note of the writer's own encoding, which unmarked text is in."""
        if _CHARSET.fullmatch(name):
            with suppress(LookupError):
                self._charset = codecs.lookup(name).name

    def read_unmarked(self, unmarked: Unmarked) -> None:
        self._charset, self._unmarked = unmarked.encoding or self._charset, unmarked

    def string(self, flags: int) -> str | None:
        if flags & 0xFF != _STRING:
            raise damaged(f"text is missing at byte {self.position:,}")
        count = self.integer()
        if count == -1:
            return None
        raw = self.characters(count)
        if not flags & LATIN1:
            try:
                return raw.decode("utf-8" if flags & UTF8 else self._charset)
            except UnicodeError:
                if not flags & UTF8 and len(self._unmarked.undecoded) < _MOST_UNDECODED:
                    self._unmarked.undecoded[raw] = None
        return codecs.charmap_decode(raw, "strict", _WINDOWS_1252)[0]

    def strings(self, count: int) -> list[str | None]:
        return [self.string(self.integer()) for _ in range(count)]


class BinaryStream(Stream):
    """XDR is the byte order ">"; native files are in that of the machine that wrote them."""

    def __init__(self, data: bytes, position: int, order: str) -> None:
        super().__init__(data, position)
        self._unpack = struct.Struct(order + "i").unpack_from
        self._dtypes = {kind: np.dtype(order + code) for kind, code in DTYPES.items()}
        self._interned: dict[Any, str | None] = {}  # by record or, in bulk, by the text itself
        self._is_xdr = order == ">"
        # Counting strings takes a small part of the time that reading them does.
        if self._is_xdr and len(data) > 8 * limits.limit("expansion"):
            limits.check("expansion", bulk_strings.at_least(data))

    def integer(self) -> int:
        position = self.position
        self.position = position + 4
        return self._unpack(self.data, position)[0]

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        dtype, start = self._dtypes[kind], self.position
        self.require(count, dtype.itemsize)
        self.position += count * dtype.itemsize
        return np.ndarray(count, dtype, self.data, start)

    def vector(self, kind: str) -> NDArray[Any]:
        # The reader's innermost step, so the usual case makes no further calls.
        data, dtype, start = self.data, self._dtypes[kind], self.position + 4
        count = self._unpack(data, start - 4)[0]
        end = start + count * dtype.itemsize
        if not start <= end <= len(data):
            return super().vector(kind)
        self.position = end
        return np.ndarray(count, dtype, data, start)

    def characters(self, count: int) -> bytes:
        self.require(count)
        self.position += count
        return self.data[self.position - count : self.position]

    def strings(self, count: int) -> list[str | None]:
        texts: list[str | None] = []
        while self._is_xdr and count - len(texts) > _FEWEST_IN_BULK:
            found = self._in_runs(count - len(texts), _RUNS_TRIED)
            texts += found
            if len(found) < _RUNS_TRIED * _LONG_RUN:
                texts += self._in_bulk(count - len(texts))
                break
        texts += self._in_runs(count - len(texts), count)
        return texts

    def _in_runs(self, count: int, runs: int) -> list[str | None]:
        """The next strings, up to this many runs of equal ones. Each record is decoded once."""
        texts: list[str | None] = []
        data, position, unpack, interned = self.data, self.position, self._unpack, self._interned
        while count and runs:
            runs -= 1
            size = unpack(data, position + 4)[0]
            size = size + 8 if size > 0 else 8
            record = data[position : position + size]
            if record in interned:
                text = interned[record]
            else:
                self._count_interned()
                self.position = position
                text = interned[record] = self.string(self.integer())
            # Follow a run of equal values by doubling it.
            run = 1
            while run * 2 <= count and data.startswith(record, position + len(record)):
                record, run = record * 2, run * 2
            texts += [text] * run
            position += size * run
            count -= run
        self.position = position
        return texts

    def _in_bulk(self, count: int) -> list[str | None]:
        """As many of the next strings as come quickly."""
        texts: list[str | None] = []
        while count - len(texts) > _FEWEST_IN_BULK:
            found, missing, self.position = bulk_strings.read(
                self.data, self.position, count - len(texts), utf8=self._charset == "utf-8"
            )
            self._count_interned()
            first = len(texts)
            texts += map(self._interned.setdefault, found, found)
            for place in missing:
                texts[first + place] = None
            if len(found) < _FEWEST_IN_BULK // 4:
                break
        return texts

    def _count_interned(self) -> None:
        if len(self._interned) > _MOST_INTERNED:
            limits.spend("objects", len(self._interned))
            self._interned.clear()


class AsciiStream(Stream):
    """One value a line. Text has its white space escaped, as in C."""

    _WORD = re.compile(rb"\s*+(\S++)\r?\n")
    _ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
    _LETTERS = bytes.maketrans(b"ntvbrfa", b"\n\t\v\b\r\f\a")

    def __init__(self, data: bytes, position: int) -> None:
        super().__init__(data, position)
        limits.check("expansion", data.count(b"\n"))

    def _word(self) -> bytes:
        match = self._WORD.match(self.data, self.position)
        if match is None:
            raise damaged("it ends early")
        self.position = match.end()
        return match[1]

    def _whole(self, base: int, low: int, high: int) -> int:
        word = self._word()
        try:
            value = NA_INTEGER if word == b"NA" else int(word, base)
            if low <= value <= high:
                return value
        except ValueError:
            pass
        raise damaged(f"an integer is missing at byte {self.position:,}")

    def integer(self) -> int:
        return self._whole(10, NA_INTEGER, 2**31 - 1)

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        self.require(count, 2)
        if kind == "raw":
            return np.fromiter((self._whole(16, 0, 255) for _ in range(count)), np.uint8, count)
        if kind in ("integer", "logical"):
            return np.fromiter((self.integer() for _ in range(count)), np.int32, count)
        values = np.empty(count * (2 if kind == "complex" else 1))
        for i in range(len(values)):
            word = self._word()
            try:
                if word == b"NA":
                    values[i] = NA_REAL
                else:
                    values[i] = float.fromhex(word.decode()) if b"x" in word else float(word)
            except (ValueError, OverflowError) as error:
                raise damaged(f"a number is missing at byte {self.position:,}") from error
        return values.view(DTYPES[kind])

    def characters(self, count: int) -> bytes:
        raw = self._ESCAPE.sub(self._unescape, self._word()) if count else b""
        if len(raw) != count:
            raise damaged(f"the text before byte {self.position:,} has the wrong length")
        return raw

    def _unescape(self, match: re.Match[bytes]) -> bytes:
        code = match[1]
        return bytes([int(code, 8)]) if len(code) == 3 else code.translate(self._LETTERS)
