"""Reading .RData, .rda and .rds files, and the output of R's `serialize`."""

import gc
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from bridge import limits
from bridge.errors import BridgeError
from bridge.rdata import compression
from bridge.rdata.objects import RObject, damaged
from bridge.rdata.parser import Parser
from bridge.rdata.streams import AsciiStream, BinaryStream, Stream, Unmarked

_WORKSPACE = re.compile(rb"RD[XAB](\d)\r?\n")
# The format's letter, and enough of the version after it to tell the byte order and rule out text.
_FORMAT = re.compile(
    rb"(?P<big>[XB]\n(?=\0\0\0))|(?P<little>B\n(?=.\0\0\0))|A\r?\n(?=\d\r?\n\d{6}\r?\n)", re.S
)
_VERSIONS = (2, 3)
_END = re.compile(rb"\s*+\Z")


def is_r_data(head: bytes) -> bool:
    """Whether a file that starts so is R's. Compressed files that cannot be told yet count."""
    start = compression.peek(head, 32)
    return start is None or bool(_WORKSPACE.match(start) or _FORMAT.match(start))


def unserialize(data: bytes) -> RObject | None:
    """The one object of an .rds file or of R's `serialize`."""
    return _read(data)[0]


def load(
    data: bytes, *, environments: bool = False, unmarked: Unmarked | None = None
) -> dict[str, RObject | None]:
    """The objects of any R file by name. The one object of an .rds file has the name "".

    With `environments`, their variables are kept, as fitted models need. They may form cycles.
    """
    content, is_workspace = _read(data, environments, unmarked)
    if not is_workspace:
        return {"": content}
    if content is None:
        return {}
    if content.type != "pairlist":
        raise damaged("the workspace has no list of objects")
    return dict(zip(content.names, content.value, strict=True))


@contextmanager
def collector_paused() -> Iterator[None]:
    """R's data has no cycles, and searching it for them again and again doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _read(
    data: bytes, environments: bool = False, unmarked: Unmarked | None = None
) -> tuple[RObject | None, bool]:
    data = bytes(data)
    if not data:
        raise BridgeError("The file is empty. Download it again, or save it again from R.")
    if not is_r_data(data):
        raise _foreign()
    data = compression.unpack(data)
    if workspace := _WORKSPACE.match(data):
        _check_version(int(workspace[1]))
    try:
        stream = _open(data, workspace.end() if workspace else 0)
        stream.read_unmarked(unmarked or Unmarked())
        with collector_paused(), limits.one_file():
            content = Parser(stream, environments).content()
    except struct.error as error:
        raise damaged("it ends early") from error
    except RecursionError as error:
        raise BridgeError("The R data is nested too deeply. Save the database alone.") from error
    if not _END.match(data, stream.position):
        raise damaged(f"{len(data) - stream.position:,} bytes follow its end")
    return content, workspace is not None


def _open(data: bytes, position: int) -> Stream:
    """A stream at the first item, past the header."""
    form = _FORMAT.match(data, position)
    if form is None:
        raise damaged("its header is incomplete") if position else _foreign()
    stream: Stream
    if form.lastgroup is None:
        stream = AsciiStream(data, form.end())
    else:
        stream = BinaryStream(data, form.end(), ">" if form["big"] else "<")
    version = stream.integer()
    _check_version(version)
    stream.numbers("integer", 2)  # the R that wrote it, and the oldest R that reads it
    if version == 3:
        stream.declare_charset(stream.characters(stream.integer()).decode("latin-1"))
    return stream


def _check_version(version: int) -> None:
    if version not in _VERSIONS:
        age, upgrade = ("new", "Upgrade mpm-bridge, or load") if version > 3 else ("old", "Load")
        raise BridgeError(
            f"R's file format version {version} is too {age}: versions 2 and 3 can be read. "
            f"{upgrade} the file in R and save it with version = 3."
        )


def _foreign() -> BridgeError:
    return BridgeError("This is not an R data file. Give a file made by R's save() or saveRDS().")
