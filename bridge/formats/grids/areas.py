"""Rectangles of cells as a spreadsheet writes them, such as B3:F7."""

import re
from typing import NamedTuple

_CELL = r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,6})"
_AREA = re.compile(rf"(?:(?:'(.+)'|([^!]+))!)?{_CELL}(?::{_CELL})?", re.ASCII)


class Area(NamedTuple):
    """Rows count from 1, as a Grid's lines do, and columns from 0. The last ones are inside."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        first, last = address(self.top, self.left), address(self.bottom, self.right)
        return first if first == last else f"{first}:{last}"

    @property
    def lines(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    @property
    def is_square(self) -> bool:
        return len(self.lines) == len(self.columns)


def address(line: int, column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{letters}{line}"


def parse(text: str) -> tuple[str | None, Area] | None:
    """The sheet, if it is given, and the area of "B3:F7" or "'Site 1'!$B$3:$F$7"."""
    if not (match := _AREA.fullmatch(text.strip())):
        return None
    quoted, plain, left, top, right, bottom = match.groups()
    lines = sorted((int(top), int(bottom or top)))
    columns = sorted((_column(left), _column(right or left)))
    sheet = quoted.replace("''", "'") if quoted else plain
    return sheet, Area(lines[0], columns[0], lines[1], columns[1])


def on_sheet(sheet: str, place: object) -> str:
    plain = re.fullmatch(r"\w+", sheet)
    return f"{sheet}!{place}" if plain else "'{}'!{}".format(sheet.replace("'", "''"), place)


def _column(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**k for k, c in enumerate(letters.upper()[::-1])) - 1
