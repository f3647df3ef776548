"""Text in an R file that does not say how it is encoded, as version 2 from Windows."""

import warnings

from bridge.errors import BridgeError, warn
from bridge.formats.grids.decoding import decode
from bridge.rdata import reader
from bridge.rdata.objects import RObject
from bridge.rdata.streams import Unmarked


def load(data: bytes, encoding: str | None) -> dict[str, RObject | None]:
    """The objects by name. The code page is told as for a text file, but never stops the read."""
    if encoding is not None:
        decode(b"text", encoding)  # refuses a name that is no encoding
    unmarked = Unmarked(encoding)
    objects = reader.load(data, unmarked=unmarked)
    if not unmarked.undecoded:
        return objects
    sample = b"\n".join(unmarked.undecoded)
    if encoding is not None:
        raise BridgeError(
            f"The text {sample[:40]!r} is not {encoding}. Give the option encoding another value."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            is_japanese = decode(sample, None) == sample.decode("cp932")
    except (BridgeError, UnicodeError):
        is_japanese = False
    name, title = ("cp932", "Shift-JIS") if is_japanese else ("cp1252", "Windows-1252")
    first = next(iter(unmarked.undecoded)).decode(name, "replace")[:40]
    warn(
        f"The file does not say how its text is encoded. It was read as {title}, as in "
        f"{first!r}. If that looks wrong, give the option encoding, such as "
        "cp1250 (Central European), cp1251 (Cyrillic) or gbk."
    )
    return reader.load(data, unmarked=Unmarked(name)) if is_japanese else objects
