"""The members of a zip archive, in memory and within the limits. Nothing is written to disk."""

import io
import zipfile
import zlib
from collections.abc import Callable

from bridge import limits
from bridge.errors import BridgeError

_LISTING = b"PK\x01\x02"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


def recognizes(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(data: bytes, wanted: Callable[[str], bool]) -> list[tuple[str, bytes]]:
    # zipfile lists every member before it says how many there are.
    limits.check("files", data.count(_LISTING))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            with limits.together():
                limits.spend("files", len(entries))
                limits.spend("unpacked_bytes", sum(entry.file_size for entry in entries))
            # zipfile unpacks the other methods without a bound, whatever size is declared.
            if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in entries):
                raise BridgeError("The archive is packed by an unusual method. Unpack it first.")
            found = []
            for entry in entries:
                if wanted(name := entry.filename.replace("\\", "/")):
                    with archive.open(entry) as file:
                        found.append((name, file.read(entry.file_size + 1)))
            return found
    except BridgeError:
        raise
    except _DAMAGE as error:
        raise BridgeError(
            f"The archive is damaged or has a password ({error}). Save or download it again."
        ) from error
