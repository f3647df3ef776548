"""Writing rows to an .xlsx workbook."""

import datetime
import io
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bridge.errors import BridgeError, require
from bridge.formats.common.writing import not_unicode, plain_columns
from bridge.formats.grids.cells import filled, is_misread
from bridge.formats.grids.splitting import FORMULA
from bridge.formats.workbooks.xlsx import MOST_ROWS

_MOST_COLUMNS, _MOST_CHARACTERS = 2**14, 2**15 - 1
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_table(table: pd.DataFrame, path: Path) -> None:
    names, columns = plain_columns(table)
    if len(table) >= MOST_ROWS or len(names) > _MOST_COLUMNS:
        raise BridgeError("The table is larger than a sheet can be. Write .csv or .parquet.")
    rows = (r if filled(list(r)) else (math.nan,) for r in zip(*columns, strict=True))
    write_rows([names, *rows], path, "table")


def write_rows(rows: list[Any], path: Path, title: str) -> None:
    openpyxl = require("openpyxl", "excel")
    _check_texts(value for row in rows for value in row if isinstance(value, str))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)

    def cell(value: Any) -> Any:
        if isinstance(value, datetime.date) and not _fits_a_cell(pd.Timestamp(value)):
            value = value.isoformat()
        if isinstance(value, str) and value:
            text = openpyxl.cell.WriteOnlyCell(sheet, _escape(value))
            text.data_type = "s"  # never a formula or an error code
            if FORMULA.match(value) or is_misread(value):
                text.quotePrefix = True
            return text
        if isinstance(value, float) and not math.isfinite(value):
            return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
        if type(value) in (int, float) and float(f"{value:.16g}") != value:
            number = openpyxl.cell.WriteOnlyCell(sheet, repr(value))
            number.data_type = "n"  # openpyxl would keep 16 of the 17 digits
            return number
        return None if value == "" else value

    # What openpyxl leaves open after a failure prints a traceback when it is cleared away.
    packed = io.BytesIO()
    try:
        for row in rows:
            sheet.append(list(map(cell, row)))
        book.save(packed)
    except BaseException:
        for part in (sheet._rows, sheet._writer):
            with suppress(Exception):
                part.close()
        raise
    path.write_bytes(packed.getbuffer())


def _fits_a_cell(time: pd.Timestamp) -> bool:
    """A sheet counts milliseconds from 1900, in no zone, and takes 1900 for a leap year."""
    exact = not (time.microsecond % 1000 or time.nanosecond)
    return exact and time.tzinfo is None and (1900, 3) <= (time.year, time.month) < (10000, 1)


def _escape(text: str) -> str:
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _check_texts(texts: Iterable[str]) -> None:
    for text in set(texts):
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise not_unicode(error) from error
        if len(_escape(text)) > _MOST_CHARACTERS:
            raise BridgeError(
                f"{text[:30]!r}... is longer than the {_MOST_CHARACTERS:,} characters that a cell "
                "can hold. Choose the long layout, or write .csv."
            )
