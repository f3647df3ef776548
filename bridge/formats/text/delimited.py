"""Delimited text: CSV, TSV and their kin."""

import re
from pathlib import Path

import pandas as pd

from bridge import limits
from bridge.formats.common.building import check_choice
from bridge.formats.grids import matrix_strings
from bridge.formats.grids.decoding import beginning, contents, decode
from bridge.formats.grids.splitting import split
from bridge.formats.grids.table import to_frame
from bridge.formats.recognition import models
from bridge.formats.recognition.grouping import Named
from bridge.formats.recognition.matrix import Options
from bridge.formats.tables import layouts
from bridge.formats.text import csv_table
from bridge.stack.stack import Stack

_ASSIGNMENT = re.compile(r"\s*+(?:(\w++)\s*+=\s*+)?(\[[^\[\]]*+\])\s*+;?")


def recognizes(head: bytes) -> bool:
    """Any text but a web page, which is what a failed download leaves."""
    text = beginning(head)
    return text is not None and not re.match(r"(?i)\s*<(!doctype|html|\?xml)|%PDF", text)


def read(
    path: Path,
    *,
    object: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    labels: str | None = None,
    orientation: str | None = None,
    blank: str | None = None,
) -> Stack:
    options = Options(object, decimal, labels, orientation, blank)
    return models.to_stack(find(contents(path), encoding, delimiter, options), options)


def find(
    data: bytes, encoding: str | None, delimiter: str | None, options: Options
) -> Stack | list[Named]:
    text = decode(data, encoding)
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
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    check_choice("decimal", decimal, (".", ","))
    return to_frame(split(decode(contents(path), encoding), delimiter), decimal)


def write(stack: Stack, path: Path, *, layout: str = "flattened", suffix: str = ".csv") -> None:
    check_choice("layout", layout, layouts.TABLES + layouts.MATRICES)
    if layout in layouts.MATRICES:
        csv_table.write_rows(layouts.to_rows(stack, layout), path, suffix)
        layouts.check_read_back(stack, layout, lambda: read(path))
    else:
        table = layouts.to_table(stack, layout, most_cells=limits.limit("cells"))
        csv_table.write_table(table, path, suffix=suffix)
