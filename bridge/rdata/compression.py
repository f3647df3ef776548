"""The compression that R puts around a file. In reading, it is told from the first bytes."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from bridge import limits
from bridge.rdata.objects import damaged

_CHUNK = 2**20
_GZIP = b"\x1f\x8b"
_MOST_AHEAD = 2**26
# Files that are being unpacked ahead of their reading: each gives its bytes and their content.
_ahead: list[Future[tuple[bytes, bytes] | None]] = []


def _chunks(stream: io.BufferedIOBase, size: int) -> Iterator[bytes]:
    with stream:
        while chunk := stream.read(size):
            yield chunk


def _zstd(data: bytes, size: int) -> Iterator[bytes]:
    import zstandard

    # zstandard's file interface ends silently at a cut, and this one has no cap on its output.
    # So it is fed little at a time: 4 bytes can stand for 128 kB.
    step, decompressor = 512, zstandard.ZstdDecompressor()
    frame = decompressor.decompressobj()
    try:
        for start in range(0, len(data), step):
            piece = data[start : start + step]
            while piece:
                if frame.eof:
                    frame = decompressor.decompressobj()
                yield frame.decompress(piece)
                piece = frame.unused_data if frame.eof else b""
    except zstandard.ZstdError as error:
        raise OSError(str(error)) from error
    if not frame.eof:
        raise EOFError("the zstd stream ends early")


_UNPACKERS: dict[bytes, Callable[[bytes, int], Iterator[bytes]]] = {
    _GZIP: lambda data, size: _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), size),
    b"BZh": lambda data, size: _chunks(bz2.BZ2File(io.BytesIO(data)), size),
    b"\xfd7zXZ\x00": lambda data, size: _chunks(lzma.LZMAFile(io.BytesIO(data)), size),  # noqa: SIM115
    b"\x28\xb5\x2f\xfd": _zstd,
}
# An xz header can ask for a dictionary of gigabytes.
_FAILURES = (EOFError, MemoryError, OSError, lzma.LZMAError, zlib.error)


def _in_one_call(path: Path) -> tuple[bytes, bytes] | None:
    """A thread that unpacked piece by piece would wait for the interpreter's lock after each."""
    with suppress(ValueError, *_FAILURES):  # the reader will meet the same fault, and word it
        if path.is_file() and path.stat().st_size < _MOST_AHEAD // 4:
            data, stream = path.read_bytes(), zlib.decompressobj(16 + zlib.MAX_WBITS)
            content = stream.decompress(data, _MOST_AHEAD)
            if stream.eof and not stream.unused_data:
                return data, content
    return None


@contextmanager
def unpacked_ahead(path: Path) -> Iterator[None]:
    """Within this, another thread unpacks a gzip file of moderate size for `unpack` to find."""
    with ThreadPoolExecutor(1) as pool:
        _ahead.append(pool.submit(_in_one_call, path))
        try:
            yield
        finally:
            _ahead.clear()


def _unpacked(data: bytes, size: int) -> Iterator[bytes]:
    for magic, unpacker in _UNPACKERS.items():
        if data.startswith(magic):
            return unpacker(data, size)
    return iter([data])


def unpack(data: bytes, refusal: Callable[[str], Exception] = damaged) -> bytes:
    """All the content, with its checksum verified. `refusal` words a failure."""
    chunks: list[bytes] = []
    room = limits.room("unpacked_bytes")
    ready = _ahead.pop().result() if _ahead else None
    try:
        for chunk in [ready[1]] if ready and ready[0] == data else _unpacked(data, _CHUNK):
            room -= len(chunk)
            if room < 0:
                raise limits.exceeded("unpacked_bytes")
            chunks.append(chunk)
    except _FAILURES as error:
        raise refusal(f"it cannot be unpacked ({error})") from error
    limits.spend("unpacked_bytes", sum(map(len, chunks)))
    return b"".join(chunks)


def pack(data: bytes) -> bytes:
    """gzip, which every R reads. With no time stamp, equal content gives equal files."""
    return gzip.compress(data, compresslevel=5, mtime=0)


def peek(head: bytes, size: int) -> bytes | None:
    """The start of the content; None if it is compressed and `head` is too little to tell."""
    try:
        return next(filter(None, _unpacked(head, size)), b"")[:size]
    except _FAILURES:
        return None
