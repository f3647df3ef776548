"""The text that Octave's `save` writes by default."""

import math
import re
from typing import Any

import numpy as np

from bridge import limits
from bridge.formats.matlab.version4 import from_entries

_START = re.compile(r"(?:(?:[#%].*+|[ \t]*+)\n)*?[#%] name: .++\n[#%] type: ")
_NAME = re.compile(r"(?m)^[#%] name: ")
_KEY = re.compile(r"[#%] (\w+): *+(.*+)\n?")
_NUMERIC = re.compile(r"(?:(?:float|u?int\d+|null) ?_?)?(?:matrix|scalar)|bool(?: matrix)?")


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r", "" if "\n" in text else "\n")


def recognizes(text: str) -> bool:
    return _START.match(_with_plain_line_ends(text)) is not None


def load(text: str) -> dict[str, Any]:
    """The variables, in the forms that mat_parser gives."""
    limits.spend("objects", 2 * text.count(" name: "))
    limits.check("expansion", text.count(" ") + text.count("\n"))
    records = _NAME.split(_with_plain_line_ends(text))[:0:-1]  # the next one is last
    found = {}
    while records:
        name, value = _variable(records, 0)
        found[name] = value
    return found


def _variable(records: list[str], depth: int) -> tuple[str, Any]:
    limits.check("nesting", depth)
    name, _, rest = records.pop().partition("\n")
    keys: dict[str, str] = {}
    position = 0
    while "elements" not in keys and (key := _KEY.match(rest, position)):
        keys[key[1]], position = key[2].strip(), key.end()
    kind, body = keys["type"].removeprefix("global "), rest[position:]
    shape = [int(keys[side]) for side in ("rows", "columns") if side in keys] or [1, 1]
    if "ndims" in keys:
        sizes, _, body = body.partition("\n")
        shape = [int(size) for size in sizes.split()[:32]]
    if min(shape) < 0 or len(shape) < 2:
        raise ValueError("bad shape")
    limits.spend("expansion", max(count := math.prod(shape), *shape))
    value: Any = None
    if kind == "cell":
        value = [_variable(records, depth + 1)[1] for _ in range(count)]
    elif kind in ("struct", "scalar struct", "class"):
        length = re.search(r"(?m)^[#%] length: (\d+)", rest)
        value = dict(_variable(records, depth + 1) for _ in range(int(length[1] if length else "")))
        if kind == "struct":  # each field is a cell array
            limits.spend("objects", count)
            each = [{field: cells[k] for field, cells in value.items()} for k in range(count)]
            value = each[0] if count == 1 else each
    elif kind == "function handle":  # the values that it has captured follow it
        captured = re.search(r"(?m)^[#%] length: (\d+)", rest)
        for _ in range(int(captured[1]) if captured else 0):
            _variable(records, depth + 1)
    elif kind.endswith("string"):
        rows = [row.partition("\n")[0] for row in re.split(r"(?m)^[#%] length: \d+\n", body)[1:]]
        value = [row.rstrip() for row in rows] if len(rows) > 1 else "".join(rows)
    elif kind == "sparse matrix":
        value = from_entries(_numbers(body).reshape(int(keys["nnz"]), 3), *shape)
    elif kind in ("diagonal matrix", "float diagonal matrix"):
        value = np.zeros(shape)
        np.fill_diagonal(value, _numbers(body).reshape(min(shape)))
    elif _NUMERIC.fullmatch(kind):
        value = _numbers(body).reshape(shape, order="F" if "ndims" in keys else "C")
        value = value != 0 if kind.startswith("bool") else value
    return name.strip(), value


def _numbers(body: str) -> np.ndarray:
    words = re.sub(r"(?m)^[#%].*", "", body).split()
    return np.array([math.nan if word == "NA" else float(word) for word in words])
