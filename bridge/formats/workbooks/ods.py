"""The cells of an OpenDocument spreadsheet (.ods), through calamine."""

import datetime
import io
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from bridge import limits
from bridge.errors import BridgeError, require
from bridge.formats.common import zips
from bridge.formats.grids import areas
from bridge.formats.grids.areas import Area
from bridge.formats.grids.cells import Cell, Grid, clean
from bridge.formats.workbooks.book import Book, Sheet, check_xml, damage, mark_products

_ADDRESS = re.compile(r"\$?('.+'|[^.]+)\.([$\w]+)(?::.*\.([$\w]+))?")
_MOST_ROWS, _MOST_COLUMNS = 2**24, 2**15


@dataclass
class _Survey:
    """What calamine does not tell of a sheet."""

    line: int = 0
    extent: tuple[int, int] = (0, 0)
    formulas: dict[str, None] = field(default_factory=dict)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    errors: list[tuple[Area, str]] = field(default_factory=list)


def opened(data: bytes) -> Book:
    calamine = require("python_calamine", "excel")
    members = dict(zips.members(data, lambda name: name.endswith(("content.xml", "manifest.xml"))))
    if b"encryption-data" in members.get("META-INF/manifest.xml", b""):
        raise BridgeError("The workbook has a password. Save it without one.")
    with damage():
        # calamine waits for ever for the end of an element, so all XML must be whole.
        for _ in iterparse(_checked(members["META-INF/manifest.xml"])):
            pass
        surveys, names = _surveyed(members["content.xml"])
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = {
            s.name: s.visible == calamine.SheetVisibleEnum.Visible for s in book.sheets_metadata
        }

    @cache
    def load(name: str) -> Sheet:
        grid = Grid(unit="row")
        with damage():
            survey = surveys[name]
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for area, text in survey.errors:  # which calamine gives as empty cells
            rows += [[] for _ in range(area.bottom - len(rows))]
            for row in rows[area.top - 1 : area.bottom]:
                row += [""] * (area.right + 1 - len(row))
                row[area.left : area.right + 1] = [text] * len(area.columns)
        for line, row in enumerate(rows, 1):
            grid.add(line, list(map(_value, row)))
        for formula in survey.formulas:
            mark_products(grid, formula)
        return Sheet(grid, survey.uncalculated)

    return Book(shown, load, names)


def _checked(xml: bytes) -> io.BytesIO:
    check_xml(xml)
    limits.check("cells", (xml.count(b"<") - xml.count(b"</")) // 2)
    return io.BytesIO(xml)


def _plain(element: Element) -> tuple[str, dict[str, str]]:
    """Its tag and attributes without namespaces. Of two value types, LibreOffice's comes last."""
    attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
    return element.tag.rpartition("}")[2], attributes


def _surveyed(xml: bytes) -> tuple[dict[str, _Survey], list[tuple[str, str, Area]]]:
    """A few bytes can repeat a cell a billion times, so sizes are judged before calamine reads."""
    surveys, names, survey = {}, [], _Survey()
    for _, element in iterparse(_checked(xml)):
        tag, attributes = _plain(element)
        if tag == "s":
            limits.spend("unpacked_bytes", abs(int(attributes.get("c", 1))))
        elif tag == "table-row":
            _survey_row(survey, element, _count(attributes, "rows"))
            element.clear()
        elif tag == "table":
            limits.spend("cells", survey.extent[0] * (survey.extent[1] + 1))
            surveys[attributes.get("name", "")], survey = survey, _Survey()
        elif tag == "named-range":
            match = _ADDRESS.fullmatch(attributes.get("cell-range-address", "")[:500])
            parsed = match and areas.parse(f"{match[1]}!{match[2]}:{match[3] or match[2]}")
            if parsed and parsed[0]:
                names.append((attributes.get("name", ""), parsed[0], parsed[1]))
    return surveys, names


def _count(attributes: dict[str, str], what: str) -> int:
    if (count := int(attributes.get(f"number-{what}-repeated", 1))) < 1:
        raise ValueError(f"{what} are repeated {count} times")
    return count


def _survey_row(survey: _Survey, row: Element, repeats: int) -> None:
    top, column = survey.line + 1, 0
    survey.line += repeats
    for cell in row:
        attributes = _plain(cell)[1]
        first, column = column, column + _count(attributes, "columns")
        has_value = any(name.endswith("value") for name in attributes)
        if not (has_value or len(cell) or attributes.keys() & {"formula", "value-type"}):
            continue
        survey.extent = survey.line, max(survey.extent[1], column)
        limits.check("cells", survey.extent[0] * survey.extent[1])
        text = "".join(cell.itertext())
        spaces = sum(int(_plain(part)[1].get("c", 0)) for part in cell.iter() if part is not cell)
        size = len(text) + abs(spaces) + len(attributes.get("formula", ""))
        size += len(attributes.get("string-value", ""))
        limits.spend("unpacked_bytes", size * repeats * (column - first))
        if "formula" in attributes:
            survey.formulas[attributes["formula"]] = None
            if not (has_value or len(cell)):
                survey.uncalculated.append((top, first))
            elif attributes.get("value-type") == "error" or text.startswith(("#", "Err:")):
                survey.errors.append((Area(top, first, survey.line, column - 1), text or "#ERROR"))
    if survey.line > _MOST_ROWS or column > _MOST_COLUMNS:
        raise ValueError("a sheet is larger than any can be")


def _value(cell: Any) -> Cell:
    if isinstance(cell, str):
        return clean(cell)
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return int(cell) if type(cell) is float and cell % 1 == 0 and abs(cell) < 2**53 else cell
