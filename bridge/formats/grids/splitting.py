"""Delimited text as a grid of cells.

The csv module does not tell which cells were quoted, which is how we mark text as text.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.grids.cells import Cell, Exact, Grid, clean, is_number
from bridge.formats.grids.matrix_strings import count_words

# What a spreadsheet would run, and "0,5", which quotes cannot mark, go behind an apostrophe.
FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@＝＋－＠])")

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 60, 2**18
_QUOTED_OR_BRACKETED = re.compile(r'"[^"]*+"|\[[^\[\]]*+\]')


class _Quoted(str):
    __slots__ = ()


def split(text: str, delimiter: str | None) -> Grid:
    """Cells are cleaned, but for those that are quoted in a file that quotes sparingly."""
    text = _FENCE.sub("", text) if "```" in text[:200] else text
    if stated := _SEP_LINE.match(text):
        text, delimiter = text[stated.end() :], delimiter or stated[1]
    delimiter = _NAMED.get(delimiter, delimiter) if delimiter is not None else _sniff(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise BridgeError(f"The delimiter must be one character, tab or space, not {delimiter!r}.")
    if len(text) > limits.room("cells"):
        _check_size(text, delimiter)
    sparing = _quotes_sparingly([row for _, row in _sample(text, delimiter)])
    known: dict[str, Cell] = {}  # also makes equal cells share their memory
    grid, room = Grid(), limits.room("cells")
    for line, row in _records(text, delimiter):
        if (room := room - len(row)) < 0:
            raise limits.exceeded("cells")
        cells = []
        for cell in row:
            if type(cell) is _Quoted:
                cells.append(_cell(cell, exact=sparing))
                continue
            if cell not in known:
                known[cell] = _cell(cell, exact=False)
            cells.append(known[cell])
        grid.add(line, cells)
    limits.spend("cells", limits.room("cells") - room)
    return grid


def _check_size(text: str, delimiter: str) -> None:
    """Counting cells is a hundred times faster than reading them."""
    room, start = limits.room("cells"), 0
    while start < len(text):
        end = text.find("\n", start + _SAMPLE_CHARACTERS) + 1 or len(text)
        piece, start = text[start:end], end
        if '"' in piece or "[" in piece:
            # A piece with more such cells than there is room for needs no more counting.
            piece, count = _QUOTED_OR_BRACKETED.subn("x", piece, max(1, room))
            room -= count * (count >= room)
        if delimiter == " ":
            room -= max(count_words(piece, " \t\r\n"), piece.count("\n"), piece.count("\r"))
        else:
            room -= piece.count(delimiter) + max(piece.count("\n"), piece.count("\r"))
        if room < 0:
            raise limits.exceeded("cells")


def _quotes_sparingly(rows: list[list[str]]) -> bool:
    """Programs that quote all text quote the header too, which R writes one name short."""
    widest = max(map(len, rows), default=0)
    header = next((row for row in rows if len(row) >= max(widest - 1, min(widest, 2))), [])
    return any(cell and type(cell) is str for cell in header)


def is_comma_number(text: str) -> bool:
    """Whether quotes around this text may be there only to protect a decimal comma."""
    return "," in text and is_number(text.strip())


def _cell(text: str, *, exact: bool) -> Cell:
    if text.startswith("'") and (FORMULA.match(text) or is_comma_number(text.lstrip("'"))):
        return Exact(text[1:])
    if exact and text and not is_comma_number(text):
        return Exact(text)
    return clean(str(text))


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    """Quoted text, a matrix in brackets or bare text, and what ends it."""
    mark = " \\t" if delimiter == " " else re.escape(delimiter)
    pad = "" if delimiter == " " else " *+"
    end = rf"([{mark}]{'+' if delimiter == ' ' else ''}|\r\n?|\n|\Z)"
    matrix = r"\[[-+.,;\d eENAaIfn]*+\]"
    return re.compile(
        rf'(?:{pad}"((?:[^"]++|"")*+)"{pad}|({pad}{matrix}{pad}|[^{mark}\r\n]*+)){end}'
    )


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number, as a spreadsheet would count it."""
    position, number, field, most = 0, 0, _field(delimiter), limits.limit("cells")
    while position < len(text) and (match := _LINE.match(text, position)):
        number, line = number + 1, match[1]
        if '"' not in line and "[" not in line:
            position = match.end()
            yield number, line.split(None if delimiter == " " else delimiter, most)
            continue
        row: list[str] = []
        while match := field.match(text, position):
            quoted, bare, end = match.groups()
            if quoted is not None:
                row.append(_Quoted(quoted.replace('""', '"')))
            elif bare.startswith('"') and bare.count('"') == 1:
                raise BridgeError(
                    f"Line {number}: the quotation mark of {bare[:30]!r} is never closed. Close it."
                )
            elif bare or delimiter != " ":
                row.append(bare)
            position = match.end()
            if not end or end[0] in "\r\n" or len(row) > most:
                break
        yield number, row


def _sample(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    if len(text) > _SAMPLE_CHARACTERS:
        text = text[:_SAMPLE_CHARACTERS]
        text = text.rpartition("\n")[0] or text
        text += '"' * (text.count('"') % 2)
    records = islice(_records(text, delimiter), 100 * _SAMPLE_ROWS)
    return list(islice((r for r in records if any(map(str.strip, r[1]))), _SAMPLE_ROWS))


def _sniff(text: str) -> str:
    """The delimiter that cuts most rows most evenly. A comma may be decimal, so it loses ties."""
    scores = {}
    for delimiter in "\t; ,|":
        try:
            rows = [row for _, row in _sample(text, delimiter)]
        except BridgeError:
            continue
        cut = [row for row in rows if len(row) > 1]
        if cut and (delimiter != " " or _parted_by_spaces(rows)):
            even = Counter(map(len, cut)).most_common(1)[0][1]
            if delimiter == "," or len(cut) >= len(rows) / 3:
                scores[delimiter] = (len(cut) + even) / len(rows)
    if "|" in scores and "||" in text:
        del scores["|"]
    return max(scores, key=scores.__getitem__, default=",")


def _parted_by_spaces(rows: list[list[str]]) -> bool:
    """Spaces also part words, so there must be numbers between them, and no other delimiter."""
    numeric = [row for row in rows if any(is_number(c) or c.startswith("[") for c in row)]
    other = [
        row
        for row in numeric
        if any(type(c) is str and re.search("[,;]", c) and not is_number(c) for c in row)
        and not any(c.startswith("[") and c.endswith("]") for c in row)
    ]
    if len(numeric) < len(rows) / 2 or len(other) > len(numeric) / 3:
        return False
    return len(rows[0]) > 1 or sum(map(is_number, numeric[-1])) > 1
