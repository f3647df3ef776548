"""Plain text to standard output and standard error, whatever the locale or the reader."""

import errno
import io
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from bridge.errors import BridgeError

# Controls and direction overrides in a file's text could redraw the screen.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def prepare() -> None:
    """Show what the locale cannot encode as escapes, rather than fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """The text as it will appear, so that its width can be measured."""
    text = _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding)


def show(lines: Iterable[str]) -> None:
    """Print results. A reader that has left, such as `head`, does not change the exit code."""
    try:
        _write(sys.stdout, "".join(f"{printable(line)}\n" for line in lines))
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's
            raise BridgeError(
                f"Standard output could not be written ({error.strerror}). Check the free space."
            ) from error


def tell(message: str) -> None:
    """Print a warning, an error or progress."""
    with suppress(OSError):
        _write(sys.stderr, "".join(f"{printable(line)}\n" for line in message.split("\n")))


def _write(stream: TextIO, text: str) -> None:
    try:
        print(text, end="", file=stream, flush=True)
    except OSError:
        # Python flushes again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
