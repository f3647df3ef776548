"""Excel workbooks (.xlsx)."""

import datetime
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bridge import limits
from bridge.errors import BridgeError, require
from bridge.formats.common import zips
from bridge.formats.common.building import check_choice, listed, warn
from bridge.formats.common.writing import not_unicode, plain_columns
from bridge.formats.grids.cells import Cell, Exact, Grid, clean, filled, is_misread
from bridge.formats.grids.decoding import contents
from bridge.formats.grids.splitting import FORMULA
from bridge.formats.grids.table import to_frame
from bridge.formats.recognition import models
from bridge.formats.recognition.grouping import Named, within
from bridge.formats.recognition.matrix import Options
from bridge.formats.registry import NoModels
from bridge.formats.tables import layouts
from bridge.stack.stack import Stack

_FIRST_MEMBERS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"mimetype")
_NEVER_PARSED = re.compile(r"(^|/)xl/(media/|embeddings/|pivotCache/|calcChain\.xml$)|\.(bin|vml)$")
_OLD_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 2**20, 2**14, 2**15 - 1
# Characters that XML cannot hold are spelled _x000D_, and so that spelling is itself escaped.
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_")
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def recognizes(head: bytes) -> bool:
    is_workbook = zips.recognizes(head) and head[30:].startswith(_FIRST_MEMBERS)
    return is_workbook or head.startswith(_OLD_SIGNATURE)


def read(
    path: Path,
    *,
    object: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    labels: str | None = None,
    orientation: str | None = None,
    blank: str | None = None,
) -> Stack:
    options = Options(object, decimal, labels, orientation, blank)
    return models.to_stack(find(contents(path), sheet, options), options)


def find(data: bytes, sheet: str | None, options: Options) -> Stack | list[Named]:
    """The one table of models, or the matrices of all sheets."""
    found, refusals = {}, {}
    for name, grid in _grids(data, sheet).items():
        try:
            with _on(name):
                found[name] = models.find(grid, options)
        except NoModels as error:
            refusals[name] = error
    if not found:
        raise next(iter(refusals.values()))
    if refusals:
        warn(f"The sheets {listed(refusals)} hold no models, and were passed over.")
    if len(found) == 1:
        return next(iter(found.values()))
    loose = {name: own for name, own in found.items() if isinstance(own, list)}
    if len(loose) < len(found):
        raise BridgeError(f"The sheets {listed(found)} hold models. Choose with the option sheet.")
    return [matrix for name, own in loose.items() for matrix in within(name, own)]


def read_table(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    check_choice("decimal", decimal, (".", ","))
    grids = _grids(contents(path), sheet)
    tables = {
        n: g for n, g in grids.items() if sum(len(filled(r)) > 1 for r in g.rows) > 1
    } or grids
    if len(tables) > 1:
        raise BridgeError(f"The sheets {listed(tables)} hold tables. Choose with the option sheet.")
    name, grid = next(iter(tables.items()))
    if len(grids) > 1:
        warn(f"The sheet {name!r} was read. To read another, give the option sheet.")
    with _on(name):
        return to_frame(grid, decimal)


def candidates(path: Path) -> dict[str, str]:
    grids = _grids(contents(path), None)
    return {name: f"a sheet of {len(grid.rows):,} rows" for name, grid in grids.items()}


@contextmanager
def _on(sheet: str) -> Iterator[None]:
    try:
        yield
    except BridgeError as error:
        raise type(error)(f"Sheet {sheet!r}: {error}") from None


def _grids(data: bytes, sheet: str | None) -> dict[str, Grid]:
    """The chosen sheet, or all that are visible and not empty."""
    if data.startswith(_OLD_SIGNATURE) or data[30:38] == b"mimetype":
        raise BridgeError(
            "This is an .xls or .ods workbook, or one with a password. Save it as a plain .xlsx."
        )
    openpyxl = require("openpyxl", "excel")
    has_formulas = _surveyed(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and drawings
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                for values in (True, False)[: 1 + has_formulas]
            ]
            names = [s.title for s in books[0].worksheets if sheet or s.sheet_state == "visible"]
            if sheet is not None and sheet not in names:
                raise BridgeError(f"There is no sheet {sheet!r}. There are {listed(names)}.")
            grids = {}
            for name in names if sheet is None else [sheet]:
                with _on(name):
                    grids[name] = _grid([book[name] for book in books])
    except (BridgeError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for bad content
        raise BridgeError(f"The workbook is damaged ({error}). Save it again.") from error
    if not any(grid.rows for grid in grids.values()):
        raise BridgeError("There is nothing but empty cells. Save the file again.")
    return {name: grid for name, grid in grids.items() if grid.rows}


def _surveyed(data: bytes) -> bool:
    """Whether there are formulas. What is too large is refused here, since parsing XML is slow."""
    cells, has_formulas = 0, False
    for name, xml in zips.members(data, lambda name: not _NEVER_PARSED.search(name)):
        if b"<!DOCTYPE" in xml:
            raise BridgeError(
                "The workbook declares XML entities, as Excel never does. Save it again."
            )
        elements = xml.count(b"<") - xml.count(b"</")
        if "worksheets/" in name:
            # A cell has at most a value and a formula, or two elements around its text.
            limits.check("cells", cells := cells + max(xml.count(b"<c "), elements // 4))
        else:
            limits.spend("objects", elements)
        has_formulas = has_formulas or re.search(rb"<(\w++:)?f[ >]", xml) is not None
    return has_formulas


def _grid(views: list[Any]) -> Grid:
    """A sheet from its values, and its formulas if there are any."""
    grid = Grid(unit="row")
    for view in views:
        view.reset_dimensions()  # the stated size is often wrong
    for number, (row, *formulas) in enumerate(zip(*(v.rows for v in views), strict=True), 1):
        if number > _MOST_ROWS:
            raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
        limits.spend("cells", len(row) + 1)
        if not row:
            continue
        # Cells can share one text.
        limits.spend_text([cell.value for cell in row if type(cell.value) is str])
        for cell, formula in zip(row, formulas[0] if formulas else (), strict=False):
            if cell.value is None and cell.data_type == "n" and formula.data_type == "f":
                raise BridgeError(
                    f"The formula in {formula.coordinate} has no saved result. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
        grid.add(number, [_value(cell) for cell in row])
    return grid


def _value(cell: Any) -> Cell:
    if not isinstance(cell.value, str):
        return (
            float(cell.value)
            if type(cell.value) is int and abs(cell.value) >= 2**63
            else cell.value
        )
    text = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), cell.value)
    return Exact(text) if text and cell.has_style and cell.style_array.quotePrefix else clean(text)


def write(stack: Stack, path: Path, *, layout: str = "flattened") -> None:
    check_choice("layout", layout, layouts.TABLES + layouts.MATRICES)
    if layout in layouts.MATRICES:
        _write(layouts.to_rows(stack, layout), path, "A")
        layouts.check_read_back(stack, layout, lambda: read(path))
    else:
        write_table(layouts.to_table(stack, layout, most_cells=limits.limit("cells")), path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    names, columns = plain_columns(table)
    if len(table) >= _MOST_ROWS or len(names) > _MOST_COLUMNS:
        raise BridgeError("The table is larger than a sheet can be. Write .csv or .parquet.")
    rows = (r if filled(list(r)) else (math.nan,) for r in zip(*columns, strict=True))
    _write([names, *rows], path, "table")


def _write(rows: list[Any], path: Path, title: str) -> None:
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
