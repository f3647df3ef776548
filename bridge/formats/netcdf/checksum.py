"""Telling that a file is whole before the HDF5 library sees it.

HDF5 checks its data but not all of its own indexes: one flipped bit there can make it hang, or
hand back fill values. So a checksum of the whole file follows its end, where HDF5 never looks.
"""

import re
import zlib
from pathlib import Path

from bridge.errors import BridgeError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
AGAIN = "Copy the file again, or convert it again from its source."
_TRAILER = b"\nmpm-bridge crc32 %08x\n"
_PATTERN = re.compile(rb"\nmpm-bridge crc32 ([0-9a-f]{8})\n")
_SUPERBLOCK_BYTES = 48


def seal(path: Path) -> None:
    with path.open("rb+") as file:
        file.write(_TRAILER % zlib.crc32(file.read()))


def verify(content: bytes) -> None:
    """Refuse a truncated file, and a sealed file that has changed."""
    end = _declared_length(content)
    length = len(_TRAILER % 0)
    trailer = _PATTERN.fullmatch(content[-length:])
    if trailer and zlib.crc32(memoryview(content)[:-length]) != int(trailer[1], 16):
        raise BridgeError(f"The file is damaged: its checksum does not match. {AGAIN}")
    if len(content) < end:
        raise BridgeError(f"The file is truncated: it ends after {len(content):,} bytes. {AGAIN}")


def _declared_length(content: bytes) -> int:
    """The end-of-file address in the HDF5 superblock."""
    if len(content) < _SUPERBLOCK_BYTES:
        return _SUPERBLOCK_BYTES
    version = content[8]
    width, first = (content[9], 12) if version >= 2 else (content[13], 24 + 4 * version)
    return int.from_bytes(content[first + 2 * width : first + 3 * width], "little")
