"""Replacing a file all at once, or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bridge.errors import BridgeError
from bridge.formats.registry import FOLDER_SUFFIXES


def check_target(path: Path, *inputs: Path) -> None:
    """Refuse a place that cannot or must not be written, such as one of the inputs."""
    if path.is_file() and any(_is_read_from(path, source) for source in inputs):
        raise BridgeError("This is the input file. Choose another name for the output.")
    if not path.parent.is_dir():
        raise BridgeError(f"There is no folder {path.parent}. Create it first.")
    if path.exists() and not path.is_file():
        raise BridgeError("This is a folder or a device, not a file. Choose another name.")
    # Renaming would get past the protection of a read-only file.
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def in_use(error: PermissionError, action: str) -> BridgeError:
    """Windows reports a file that another program holds open as a matter of permissions."""
    return BridgeError(
        f"The file could not be {action} ({error.strerror or error}). It is probably open in Excel "
        "or another program: close it there. If not, check its permissions."
    )


def _is_read_from(path: Path, source: Path) -> bool:
    if not source.is_dir():
        return source.exists() and path.samefile(source)
    members = (file for file in source.rglob("*") if file.suffix.lower() in FOLDER_SUFFIXES)
    return any(file.is_file() and path.samefile(file) for file in members)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` if the block ends without an error."""
    check_target(path)
    target = Path(os.path.realpath(path))  # write through a link, as open() does
    temporary = target.with_name(f".mpm-bridge-{secrets.token_hex(8)}.tmp")
    try:
        # Not mkstemp, whose files only their owner can read: a new file follows the umask.
        temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # no old file, or a file system without modes
            shutil.copymode(target, temporary)
        try:
            temporary.replace(target)
        except PermissionError as error:  # the folder has just taken a new file
            raise in_use(error, "replaced") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on systems that can open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
