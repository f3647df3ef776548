"""Delimited text: CSV, TSV and their kin."""

import re
import warnings
from pathlib import Path

import pandas as pd

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.common.building import check_choice
from bridge.formats.grids import areas, matrix_strings
from bridge.formats.grids.decoding import beginning, contents, decode
from bridge.formats.grids.splitting import split
from bridge.formats.grids.table import to_frame
from bridge.formats.recognition import models
from bridge.formats.recognition.grouping import Named, described, within
from bridge.formats.recognition.options import Options
from bridge.formats.registry import NoModels
from bridge.formats.scripts.telling import SEARCHED, language_of
from bridge.formats.tables import layouts
from bridge.formats.text import csv_table
from bridge.stack.stack import Stack

_MOST_LISTED_BYTES = 2**21  # a larger file is a table, and not worth reading twice
_ASSIGNMENT = re.compile(r"\s*+(?:(\w++)\s*+=\s*+)?(\[[^\[\]]*+\])\s*+;?")


def recognizes(head: bytes) -> bool:
    """Any text but a web page, which is what a failed download leaves."""
    text = beginning(head)
    return text is not None and not re.match(r"(?i)\s*<(!doctype|html|\?xml)|%PDF", text)


def read(
    path: Path,
    *,
    object: str | None = None,
    range: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    labels: str | None = None,
    orientation: str | None = None,
    blank: str | None = None,
) -> Stack:
    options = Options(object, decimal, labels, orientation, blank, range)
    found = find(contents(path), encoding, delimiter, options)
    if isinstance(found, list) and len(found) == 1 and not found[0].name:
        found = within(path.stem, found)
    return models.to_stack(found, options)


def candidates(
    path: Path,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    labels: str | None = None,
    orientation: str | None = None,
    blank: str | None = None,
) -> dict[str, str]:
    """The matrices of a file that has more in it than one."""
    options = Options(None, decimal, labels, orientation, blank)
    if path.stat().st_size > _MOST_LISTED_BYTES:
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            found = find(contents(path), encoding, delimiter, options)
    except BridgeError:
        return {}  # reading says why
    if isinstance(found, Stack) or (len(found) == 1 and not found[0].crowded):
        return {}
    return described(found, orientation=orientation)


def _area(text: str) -> areas.Area:
    parsed = areas.parse(text)
    if parsed is None or parsed[0]:
        raise BridgeError(f'There is no range {text!r}. Give cells, as in "B3:F7".')
    return parsed[1]


def find(
    data: bytes, encoding: str | None, delimiter: str | None, options: Options
) -> Stack | list[Named]:
    text = decode(data, encoding)
    if options.range is not None:
        grid, places = split(text, delimiter), models.ranges(options.range)
        return models.find_in({part: (grid, _area(own)) for part, own in places.items()}, options)
    if language := language_of(text[:SEARCHED]):
        raise NoModels(f"This is a {language} script, which is read by itself.")
    if found := _assignments(text):
        options.refuse("matrices in strings", "labels", "orientation", "blank")
        return found
    return models.find(split(text, delimiter), options)


def _assignments(text: str) -> list[Named]:
    """The matrices of a file with nothing but lines such as A = [0 4; 0.5 0]."""
    matches, position = [], 0
    if _ASSIGNMENT.match(text):
        limits.spend("objects", limits.OBJECTS_PER_MODEL * text.count("["))
        matrix_strings.check_sizes([text])
    while match := _ASSIGNMENT.match(text, position):
        matches.append(match)
        position = match.end()
    if text[position:].strip():
        return []
    return [Named(match[1] or "", matrix_strings.parse(match[2]), None) for match in matches]


def read_table(
    path: Path,
    *,
    range: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    check_choice("decimal", decimal, (".", ","))
    grid = split(decode(contents(path), encoding), delimiter)
    return to_frame(grid if range is None else grid.inside(_area(range)), decimal)


def write(stack: Stack, path: Path, *, layout: str = "flattened", suffix: str = ".csv") -> None:
    check_choice("layout", layout, layouts.TABLES + layouts.MATRICES)
    if layout in layouts.MATRICES:
        csv_table.write_rows(layouts.to_rows(stack, layout), path, suffix)
        layouts.check_read_back(stack, layout, lambda: read(path))
    else:
        table = layouts.to_table(stack, layout, most_cells=limits.limit("cells"))
        csv_table.write_table(table, path, suffix=suffix)
