"""Writing tables as CSV or TSV: UTF-8, with the shortest digits that give each number back."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bridge.formats.common.writing import not_unicode, plain_columns
from bridge.formats.grids.cells import clean, is_misread, is_number
from bridge.formats.grids.splitting import FORMULA, is_comma_number

_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]|^\[[^\]]*$')
_NEGATIVE = re.compile(r"-\d+(\.\d+)?", re.ASCII)
_PLAIN = {True: "TRUE", False: "FALSE", None: ""}  # R, pandas and spreadsheets all read these


def write_table(table: pd.DataFrame, path: Path, *, suffix: str = ".csv") -> None:
    names, columns = plain_columns(table)
    rows = zip(*map(_column, columns), strict=True)
    _write(path, suffix, [[_name(name) for name in names]], rows)


def write_rows(rows: list[list[object]], path: Path, suffix: str) -> None:
    """A matrix, in which a missing number is NA."""
    _write(path, suffix, (["NA" if c != c else _cell(c) for c in row] for row in rows))


def _write(path: Path, suffix: str, *parts: Iterable[Iterable[str]]) -> None:
    delimiter = "," if suffix == ".csv" else "\t"
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            for rows in parts:
                lines = map(delimiter.join, rows)
                # Readers pass over empty rows.
                file.writelines(f"{x}\n" if x.strip(delimiter) else f"NA{x}\n" for x in lines)
    except UnicodeEncodeError as error:
        raise not_unicode(error) from error


def _name(name: str) -> str:
    """A file that starts with a bracket would pass for JSON or a web page."""
    text = _text(name)
    return f'"{text}"' if text.startswith(("[", "{", "<", "//", "%")) else text


def _column(values: list[object]) -> list[str]:
    if set(map(type, values)) <= {float, int, type(None)}:
        return ["" if value is None else repr(value) for value in values]
    texts = {value for value in values if isinstance(value, str)}
    numeric = all(is_number(text) for text in texts if text)
    spelled = {text: _text(text, among_numbers=numeric) for text in texts}
    return [spelled[value] if isinstance(value, str) else _cell(value) for value in values]


def _cell(value: object) -> str:
    if type(value) is float:
        return repr(value)
    if value is None or isinstance(value, bool):
        return _PLAIN[value]
    return _text(value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def _text(text: str, *, among_numbers: bool = False) -> str:
    """Text that no spreadsheet runs, and that we read back as it is."""
    if (FORMULA.match(text) and not _NEGATIVE.fullmatch(text)) or (
        is_comma_number(text.lstrip("'"))
        and (among_numbers or text[0] == "'" or clean(text) != text)
    ):
        text = f"'{text}"
    if text and (_NEEDS_QUOTES.search(text) or is_misread(text)):
        return '"' + text.replace('"', '""') + '"'
    return text
