"""The models' stage tables (`matrixClass`) as one table, end to end."""

from collections import Counter
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from bridge import limits
from bridge.formats.r.matrices import join_doubles
from bridge.rdata.altrep import as_character
from bridge.rdata.objects import NA_INTEGER, VECTORS, RObject
from bridge.rdata.values import cells, factor_codes, frame_of, to_array, to_column, to_doubles
from bridge.stack.layout import runs
from bridge.stack.variables import Array

# R's order of promotion: a column takes the last of these that any model uses.
_PROMOTION = ("logical", "integer", "double", "character")


def stage_table(tables: list[RObject | None], sizes: Array) -> tuple[pd.DataFrame, list[int]]:
    """A row per stage, and the positions of the tables that do not fit their models."""
    misfits = []
    # A column is known by its name and by how often the name came before in its table.
    columns: dict[tuple[str, int], dict[int, RObject]] = {}
    targets: dict[int, list[dict[int, RObject]]] = {}  # equal attributes are one object
    # One table can stand beside many models.
    limits.check("objects", sum(len(t.value) for t in tables if t and t.type == "list"))
    for position, (table, n) in enumerate(zip(tables, sizes.tolist(), strict=True)):
        if table is None:
            continue
        if not _fits(table, n):
            if not _is_blank(table):
                misfits.append(position)
            continue
        target = targets.get(id(table.attributes))
        if target is None or len(target) != len(table.value):
            target = [columns.setdefault(key, {}) for key in _keys(table.names)]
            targets[id(table.attributes)] = target
        for column, part in zip(target, table.value, strict=True):
            column[position] = part
    rows = int(sizes.sum())
    limits.check("expansion", rows * len(columns))
    joined = [_spread(parts, sizes) for parts in columns.values()]
    return frame_of([name for name, _ in columns], joined, rows), misfits


def _fits(table: RObject, n: int) -> bool:
    if table.type != "list" or "names" not in table.attributes:
        return False
    for column in table.value:
        if column is None or column.type not in VECTORS:
            return False
        is_plain = not column.attributes or not {"dim", "names"} & column.attributes.keys()
        if len(column.value if is_plain else to_column(column)) != n:
            return False
    return True


def _is_blank(obj: RObject | None) -> bool:
    """Whether there is nothing in it but NA."""
    if obj is None:
        return True
    if obj.type == "list":
        return all(map(_is_blank, obj.value))
    if obj.type == "logical":
        return bool((obj.value == NA_INTEGER).all())
    return obj.type in VECTORS and len(obj.value) == 0


def _keys(names: list[str]) -> list[tuple[str, int]]:
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _spread(parts: dict[int, RObject], sizes: Array) -> Any:
    """One column over all stages, missing for the models that lack it."""
    # R types a column of nothing but NA as logical, whatever it is meant to hold.
    parts = {i: p for i, p in parts.items() if p.type != "logical" or not _is_blank(p)} or parts
    column = _join(list(parts.values()))
    if len(parts) == len(sizes):
        return column
    source = np.full(sizes.sum(), -1)
    source[runs(sizes, np.array(list(parts)))] = np.arange(len(column))
    if column.dtype == object:
        return np.append(column, np.array(None))[source]
    return pd.api.extensions.take(column, source, allow_fill=True)


def _join(parts: list[RObject]) -> Any:
    kinds = {_kind(part) if part.attributes else part.type for part in parts}
    if kinds == {"factor"}:
        return _join_factors(parts)
    if not kinds <= {*_PROMOTION, "factor"}:
        limits.spend("objects", limits.OBJECTS_PER_COLUMN * len(parts))
        columns = [pd.Series(c, dtype=c.dtype) for c in map(to_column, parts)]
        if len({column.dtype for column in columns}) == 1 and columns[0].dtype != object:
            return pd.concat(columns).array
        return cells(chain.from_iterable(map(_cells, parts)))
    kind = "character" if "factor" in kinds else max(kinds, key=_PROMOTION.index)
    values: Any
    if kind == "character":
        values = list(chain.from_iterable(p.value if p.type == kind else _texts(p) for p in parts))
        limits.spend_text(values)
    elif kind == "double":
        values = join_doubles([p.value if p.type == kind else to_doubles(p) for p in parts])
    else:
        values = np.concatenate([part.value for part in parts])
    return to_column(RObject(kind, values))


def _kind(part: RObject) -> str:
    if part.type == "integer" and part.inherits("factor") and "dim" not in part.attributes:
        return "factor"
    has_meaning = set(part.strings("class")) - {"AsIs"} or "dim" in part.attributes
    return "other" if has_meaning else part.type


def _cells(part: RObject) -> Any:
    is_nested = part.type == "list" or "dim" in part.attributes
    return to_column(part).tolist() if is_nested else to_array(part).tolist()


def _texts(part: RObject) -> list[str | None]:
    if _kind(part) != "factor":
        return as_character(part)
    labels = [None, *part.strings("levels")]
    return [labels[code] for code in factor_codes(part).tolist()]


def _join_factors(parts: list[RObject]) -> Any:
    """Levels in order of first appearance. An order holds only if all models state the same."""
    level_sets = dict.fromkeys(tuple(part.strings("levels")) for part in parts)
    levels = list(dict.fromkeys(chain.from_iterable(level_sets)))
    code_of = {level: code for code, level in enumerate(levels, 1)}
    recode = {own: np.array([NA_INTEGER, *map(code_of.get, own)], np.int32) for own in level_sets}
    codes = [recode[tuple(part.strings("levels"))][factor_codes(part)] for part in parts]
    ordered = len(level_sets) == 1 and all(part.inherits("ordered") for part in parts)
    attributes: dict[str, RObject | None] = {
        "levels": RObject("character", levels),
        "class": RObject("character", ["ordered", "factor"] if ordered else ["factor"]),
    }
    return to_column(RObject("integer", np.concatenate(codes), attributes))
