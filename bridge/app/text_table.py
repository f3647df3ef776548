"""Tables as lines of text. Nothing is cut: columns that do not fit go on in a further block."""

import shutil
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd
from rich.cells import cell_len

from bridge.app.terminal import printable

MISSING = "NA"
DIGITS = 6
_GAP = "  "
_LEAST_WIDTH = 40


class _Column(NamedTuple):
    cells: list[str]  # the heading first
    width: int
    is_text: bool


def screen_width() -> int:
    return max(_LEAST_WIDTH, shutil.get_terminal_size().columns)


def definitions(terms: Mapping[str, str]) -> Iterator[str]:
    """Terms on the left, and their texts wrapped on the right."""
    labels = [printable(term) for term in terms]
    indent = max(map(cell_len, labels), default=0)
    for label, text in zip(labels, terms.values(), strict=True):
        for line in _wrap(printable(text), screen_width() - indent - len(_GAP)):
            yield f"{_pad(label, indent)}{_GAP}{line}".rstrip()
            label = ""


def table_lines(table: pd.DataFrame) -> Iterator[str]:
    """Blocks as wide as the screen, each led by the first column.

    Rich's own tables take seconds for a whole database, and squeeze columns to fit.
    """
    key, *others = (_column(str(name), series) for name, series in table.items())
    room = max(screen_width() - key.width, _LEAST_WIDTH // 2)
    blocks: list[list[_Column]] = [[]]
    for column in others:
        if blocks[-1] and sum(len(_GAP) + c.width for c in (*blocks[-1], column)) > room:
            blocks.append([])
        blocks[-1].append(column)
    for number, block in enumerate(blocks):
        if number:
            yield ""
        yield from _block_lines([key, *block], room - len(_GAP))


def _block_lines(block: list[_Column], widest: int) -> Iterator[str]:
    # A column that is too wide for the screen is alone in its block, so it is the last.
    *leading, last = block
    aligned = [[_align(cell, column) + _GAP for cell in column.cells] for column in leading]
    indent = " " * sum(column.width + len(_GAP) for column in leading)
    for *cells, cell in zip(*aligned, last.cells, strict=True):
        first, *rest = _wrap(cell, widest) if last.is_text else [_align(cell, last)]
        yield ("".join(cells) + first).rstrip()
        yield from (indent + line for line in rest)


def _column(name: str, series: pd.Series) -> _Column:
    missing = series.isna().tolist()
    values = zip(series.tolist(), missing, strict=True)
    cells = [printable(name), *(MISSING if gap else _text(value) for value, gap in values)]
    return _Column(cells, max(map(_width, cells)), not pd.api.types.is_numeric_dtype(series))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.{DIGITS}g}" if isinstance(value, float) else printable(str(value))


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def _pad(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _align(cell: str, column: _Column) -> str:
    return _pad(cell, column.width) if column.is_text else cell.rjust(column.width)


def _wrap(text: str, width: int) -> list[str]:
    """Break only between words, so that a hash or a code can still be copied."""
    if _width(text) <= width:
        return [text]
    characters = max(1, width * len(text) // _width(text))
    return textwrap.wrap(text, characters, break_long_words=False, break_on_hyphens=False) or [""]
