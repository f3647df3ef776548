"""Delimited text: CSV, TSV and their kin."""

import io
from pathlib import Path

import pandas as pd

from bridge.formats import flattened
from bridge.stack.stack import Stack


def recognizes(head: bytes) -> bool:
    return b"\0" not in head and b"," in head


def read(path: Path, *, object: str | None = None, encoding: str | None = None) -> Stack:
    return flattened.to_stack(read_table(path, encoding=encoding), object=object)


def read_table(
    path: Path,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    text = io.StringIO(path.read_text(encoding or "utf-8-sig"))
    table = pd.read_csv(text, sep=delimiter, engine="python", decimal=decimal or ".")
    return table.map(lambda cell: cell.strip() if isinstance(cell, str) else cell)
