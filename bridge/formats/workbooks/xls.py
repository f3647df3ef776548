"""The cells of an .xls workbook, through xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import cache
from typing import Any

from bridge import limits
from bridge.errors import BridgeError, require
from bridge.formats.grids.areas import Area
from bridge.formats.grids.cells import Cell, Grid, clean
from bridge.formats.workbooks.book import Book, Sheet, damage

SIGNATURE = b"\xd0\xcf\x11\xe0"
_FORMULA, _END = 0x0006, 0x000A
_ZERO, _NO_TEXT = bytes(8), b"\x03\0\0\0\0\0\xff\xff"
_RECALCULATE = 0x0002


def opened(data: bytes) -> Book:
    xlrd = require("xlrd", "excel")
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise BridgeError("The workbook has a password. Save it without one.")
    _check_sectors(data, xlrd)
    with damage():
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        titles = book.sheet_names()
        limits.spend("objects", limits.OBJECTS_PER_MODEL * len(titles))
        formulas = [list(_formulas(book.mem, start)) for start in book._sh_abs_posn]
        names = list(_names(book, titles))
    # Programs that cannot calculate leave every result empty, or 0 with a request to recalculate.
    never = all(is_blank for own in formulas for _, is_blank in own)

    @cache
    def load(name: str) -> Sheet:
        grid, position = Grid(unit="row"), titles.index(name)
        with damage():
            sheet = book.sheet_by_index(position)
            for i in range(sheet.nrows):
                limits.spend("cells", sheet.row_len(i) + 1)
                limits.spend_text([v for v in sheet.row_values(i) if type(v) is str])
                grid.add(i + 1, [_value(cell, book.datemode, xlrd) for cell in sheet.row(i)])
            book.unload_sheet(position)
            return Sheet(grid, [place for place, _ in formulas[position]] if never else [])

    shown = (not hidden for hidden in book._sheet_visibility)
    return Book(dict(zip(titles, shown, strict=False)), load, names)


def _check_sectors(data: bytes, xlrd: Any) -> None:
    """xlrd follows a chain of short sectors without looking for a loop, so look first."""
    with damage():
        if data[30:34] not in (b"\x09\0\x06\0", b"\x0c\0\x06\0"):
            raise ValueError("its sectors have an impossible size")
        links = xlrd.compdoc.CompDoc(data, logfile=io.StringIO()).SSAT
        onward = [link for link in links if link >= 0]
        starts = set(range(len(links))) - set(onward)
        reached = 0
        for sector in starts if len(set(onward)) == len(onward) else ():
            while 0 <= sector < len(links):
                sector, reached = links[sector], reached + 1
        if reached < len(links) and any(links):
            raise ValueError("its sectors form a loop")


def _formulas(stream: bytes, position: int) -> Iterator[tuple[tuple[int, int], bool]]:
    """xlrd gives results alone. Each formula's place, and whether its result is a stand-in."""
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        limits.spend("cells", 1)
        if kind == _END:
            return
        if kind == _FORMULA and size >= 16:
            row, column, _, result, flags = struct.unpack_from("<HHH8sH", stream, position + 4)
            is_blank = result == _NO_TEXT or (result == _ZERO and bool(flags & _RECALCULATE))
            yield (row + 1, column), is_blank
        position += 4 + size


def _names(book: Any, titles: list[str]) -> Iterator[tuple[str, str, Area]]:
    for name in book.name_obj_list:
        value = getattr(name.result, "value", None)
        if not name.builtin and isinstance(value, list) and len(value) == 1:
            sheet, _, top, bottom, left, right = value[0].coords
            if 0 <= sheet < len(titles) and 0 <= top < bottom and 0 <= left < right:
                yield name.name, titles[sheet], Area(top + 1, left, bottom, right - 1)


def _value(cell: Any, date_mode: int, xlrd: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return int(cell.value) if cell.value % 1 == 0 and abs(cell.value) < 2**53 else cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, date_mode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else clean(cell.value)
