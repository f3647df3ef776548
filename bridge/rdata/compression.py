"""The compression that R puts around a file. In reading, it is told from the first bytes."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator

from bridge import limits
from bridge.rdata.objects import damaged

_CHUNK = 2**20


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
    b"\x1f\x8b": lambda data, size: _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), size),
    b"BZh": lambda data, size: _chunks(bz2.BZ2File(io.BytesIO(data)), size),
    b"\xfd7zXZ\x00": lambda data, size: _chunks(lzma.LZMAFile(io.BytesIO(data)), size),  # noqa: SIM115
    b"\x28\xb5\x2f\xfd": _zstd,
}
# An xz header can ask for a dictionary of gigabytes.
_FAILURES = (EOFError, MemoryError, OSError, lzma.LZMAError, zlib.error)


def _unpacked(data: bytes, size: int) -> Iterator[bytes]:
    for magic, unpacker in _UNPACKERS.items():
        if data.startswith(magic):
            return unpacker(data, size)
    return iter([data])


def unpack(data: bytes, refusal: Callable[[str], Exception] = damaged) -> bytes:
    """All the content, with its checksum verified. `refusal` words a failure."""
    chunks: list[bytes] = []
    room = limits.room("unpacked_bytes")
    try:
        for chunk in _unpacked(data, _CHUNK):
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
