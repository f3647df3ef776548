"""Models in R's rectangular objects: a matrix, an array, or a data frame of numbers."""

import itertools
import math
import re
from typing import Any

import numpy as np

from bridge import limits
from bridge.formats.r import judging
from bridge.formats.r.entries import Entry, Field, Found, is_numbers, size_of
from bridge.rdata.building import integers, text
from bridge.rdata.objects import NA_INTEGER, RObject
from bridge.rdata.sparse import plain
from bridge.rdata.values import dimnames, is_frame, row_count, to_array, to_doubles

# A cell by its row and column: a12, or a1_2 where there are more than nine stages.
_CELL = re.compile(r"[aA][._]?(?:(\d)(\d)|(\d{1,9})[._](\d{1,9}))")


def as_matrix(obj: RObject) -> RObject | None:
    """A square matrix of numbers, also one in a data frame whose first column names the rows."""
    obj = plain(obj)
    if is_frame(obj) and len(obj.value) == row_count(obj) + 1 > 2:
        first = obj.value[0]
        if first and (first.type == "character" or first.inherits("factor")) and not first.dim:
            labels = {"names": text(obj.names[1:]), "row.names": text(to_array(first).tolist())}
            obj = RObject("list", obj.value[1:], {**obj.attributes, **labels})
    if obj.type == "logical" and (obj.value != NA_INTEGER).any():
        return None  # a mask
    return obj if size_of(obj) > is_frame(obj) else None  # one number in a table is no matrix


def in_matrix(obj: RObject) -> Found | None:
    if (matrix := as_matrix(obj)) is None:
        return None
    verdict = judging.examine(matrix)
    return Found([Entry({"A": matrix}, doubt=" ".join(verdict.doubts))], verdict.passed)


def in_array(obj: RObject) -> Found | None:
    """Slices such as x[, , k], or x[k, , ] where the shape or the dimnames leave no choice."""
    if obj.type not in ("double", "integer") or len(dim := obj.dim or ()) < 3 or 0 in dim:
        return None
    sides, axes = dimnames(obj), list(range(len(dim)))
    first, last = dim[0] == dim[1], dim[-2] == dim[-1]
    remarks = []
    if first and last:
        first, last = sides[0] == sides[1], sides[-2] == sides[-1]
        if first and last and sides[0] is None and sides[-1] is not None:
            first = False  # only the later axes name the stages
        elif first == last and dim[0] > 1:
            first = True
            slices = f"x[, , {', '.join('klmnopqrstuvwxyz'[: len(dim) - 2])}]"
            remarks = [
                f"The shape of the array, {' x '.join(map(str, dim))}, does not say which axes "
                f"are the stages. The matrices were taken to be {slices}, as is usual in R."
            ]
    if not (first or last):
        return None
    axes = axes if first else axes[-2:] + axes[:-2]
    array: Any = to_doubles(obj).reshape(dim, order="F").transpose(axes)
    n, counts, sides = array.shape[0], array.shape[2:], [sides[axis] for axis in axes]
    limits.spend("objects", limits.OBJECTS_PER_MODEL * math.prod(counts), once_for=id(obj))
    names = RObject("list", [text(side) if side else None for side in sides[:2]])
    if titles := (obj.attributes.get("dimnames") or names).strings("names"):
        names.attributes["names"] = text(titles[axis] for axis in axes[:2] if axis < len(titles))
    attributes: dict[str, RObject | None] = {"dim": integers([n, n]), "dimnames": names}
    found = Found([], remarks=remarks)
    for place in itertools.product(*map(range, counts)):
        matrix = RObject("double", array[:, :, *place].ravel("F"), attributes)
        verdict = judging.examine(matrix)
        pairs = zip(place, sides[2:], strict=True)
        path = tuple((side and side[i]) or i + 1 for i, side in pairs)
        found.entries.append(Entry({"A": matrix}, path, doubt=" ".join(verdict.doubts)))
        found.refusal = found.refusal or verdict.passed
    return found


def in_cell_columns(frame: RObject) -> Found | None:
    """A row per model, with a column for each cell: a11, a12, ... (row first)."""
    count, cells, others = row_count(frame), {}, []
    for name, column in zip(frame.names, frame.value, strict=True):
        if (match := _CELL.fullmatch(name)) and is_numbers(column, count):
            cells[tuple(int(number) for number in match.groups() if number)] = column
        else:
            others.append((name, column))
    n = math.isqrt(len(cells))
    places = [(row, column) for column in range(1, n + 1) for row in range(1, n + 1)]
    if n < 2 or not count or set(places) != set(cells) or n * n + len(others) < len(frame.value):
        return None
    limits.spend("objects", count * (limits.OBJECTS_PER_MODEL + len(others)), once_for=id(frame))
    attributes: dict[str, RObject | None] = {"dim": integers([n, n])}
    table = np.column_stack([to_doubles(cells[place]) for place in places])
    entries = [Entry({"A": RObject("double", values, attributes)}) for values in table]
    for row, entry in enumerate(entries):
        entry.fields = [(name, Field(column, row)) for name, column in others]
    return Found(entries)
