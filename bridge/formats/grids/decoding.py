"""The one place where the bytes of a text file become text."""

import codecs
import re
from pathlib import Path

from bridge import limits
from bridge.errors import BridgeError, warn
from bridge.rdata import compression

# UTF-32 first: its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_GZIP = b"\x1f\x8b"
_BINARY = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN = re.compile("[^\x00-\x7f]+")
_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e\u0391-\u03c9\u2010-\u26ff°±×]+")
_WESTERN = re.compile("[À-ÿœŒšž€‘’“”–—…•\xa0¡£§©«®°±²³µ·º»¼½¾¿ª´]{1,3}")
_LATIN_WORD = re.compile("[A-Za-zÀ-ÖØ-öø-ÿ]+")
_REMEDY = (
    "Save it as UTF-8, or give the option encoding, such as cp1252 (Western), cp1250 (Central "
    "European), cp1251 (Cyrillic), mac_roman, cp932 (Shift-JIS), gbk or cp949."
)


def contents(path: Path) -> bytes:
    limits.check("unpacked_bytes", path.stat().st_size)
    return path.read_bytes()


def beginning(head: bytes) -> str | None:
    """A rough reading of the first bytes of a file, or None if they are not text."""
    if head.startswith(_GZIP):
        head = compression.peek(head, 2048) or head
    text = head.decode(_evident(head) or "latin-1", "replace").lstrip("\ufeff")
    return text if len(_BINARY.findall(text)) <= len(text) // 20 else None


def decode(data: bytes, encoding: str | None) -> str:
    """A code page is assumed only where the text speaks for it, and then with a warning."""
    if data.startswith(_GZIP):
        data = compression.unpack(data, _damaged)
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    name = marked or encoding or _evident(data) or "utf-8"
    try:
        text = data.decode(name).lstrip("\ufeff")
        text.encode()  # some codecs let lone surrogates through
    except UnicodeDecodeError as error:
        if name == "utf-8" and not (marked or encoding) and (guess := _code_page(data)):
            return guess
        line = data[: error.start].decode(name, "replace").count("\n") + 1
        raise BridgeError(
            f"Line {line} is not {name.upper()} text (byte 0x{data[error.start]:02X}), so the "
            f"encoding is in doubt. {_REMEDY}"
        ) from None
    except (LookupError, ValueError):
        raise BridgeError(f"There is no text encoding {encoding!r}. {_REMEDY}") from None
    return text


def _damaged(cause: str) -> BridgeError:
    return BridgeError(f"The file is damaged or cut short: {cause}. Download or save it again.")


def _evident(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return name
    return None


def _code_page(data: bytes) -> str | None:
    lenient = data.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if sum(map(len, _FOREIGN.findall(lenient))) >= 2 * broken:
        return None  # UTF-8 with stray bytes
    for name, title, fits in (
        ("cp932", "Shift-JIS", _is_japanese),
        ("cp1252", "Windows-1252", _is_western),
    ):
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            continue
        if fits(text) and (first := _FOREIGN.search(text)):
            sample = text[max(0, first.start() - 8) : first.end() + 8][:30]
            warn(
                f"The text is not UTF-8 and was read as {title}, as in {sample!r}. "
                "If that looks wrong, give the option encoding."
            )
            return text
    return None


def _is_japanese(text: str) -> bool:
    runs = _FOREIGN.findall(text)
    if not all(map(_JAPANESE.fullmatch, runs)):
        return False
    # Other alphabets decode to the rare kanji, and a quotation mark with its letter to a lone one.
    letters = "".join(runs)
    common = sum(letter.encode("cp932")[0] < 0x99 for letter in letters)
    lone = all(len(run) == 1 for run in runs)
    in_word = lone and re.search("[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][A-Za-z]", text)
    return common > 0.6 * len(letters) and not in_word


def _is_western(text: str) -> bool:
    """Accents come singly, among plain letters."""
    if re.search("[ÃÂ][\xa0-\xbf]|[a-z][‘“•—–…š][a-z]{0,1}[À-ÿ]|[a-z][³¹][a-z]", text):
        return False
    words = {word for word in _LATIN_WORD.findall(text) if not word.isascii()}
    return all(map(_WESTERN.fullmatch, _FOREIGN.findall(text))) and all(
        word in "àéèÀÉåØø" or re.search("[A-Za-z]", word) for word in words
    )
