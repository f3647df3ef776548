"""R's matrices, model by model, as the flat cells of a Stack."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bridge import limits
from bridge.errors import BridgeError
from bridge.rdata.objects import NA_REAL, RObject
from bridge.rdata.values import is_frame, row_count, to_doubles
from bridge.stack.layout import starts
from bridge.stack.variables import MATRICES, Array

_NUMERIC = ("double", "integer", "logical")
# What R and the databases put where a stage has no name: A1, U2, V3, 4.
_PLACEHOLDER = re.compile(r"(?:mat)?[AUFCVX]?\.?(\d+)")
_XDR_DOUBLE = np.dtype(">f8")


def flatten(matrices: Mapping[str, list[RObject | None]]) -> dict[str, Array]:
    """Arrays named as in VARIABLES, from each model's A, U, F and C (None if it has none)."""
    sizes, columns = {}, {}
    for name in MATRICES:
        sizes[name], columns[name] = _measure(name, matrices[name])
    given = {name: sizes[name] > 0 for name in MATRICES}
    if not (usable := given["A"] | given["U"]).all():
        raise BridgeError(
            f"Model {np.argmin(usable) + 1} has neither matA nor matU. Mend or remove it in R."
        )
    n_stages = np.where(given["A"], sizes["A"], sizes["U"])
    limits.check("stages", int(n_stages.max(initial=0)))
    limits.check("expansion", int((n_stages**2).sum()))
    split = given["U"] | given["F"] | given["C"]
    order = _row_by_row(n_stages)
    values = {}
    for name in MATRICES if split.any() else "A":
        # As in bridge.model, no C means no clonal reproduction. Other gaps are unknown.
        zero = split if name == "C" else np.zeros_like(split)
        _fill_gaps(name, columns[name], sizes[name], n_stages, zero)
        values[name] = join_doubles(columns[name])[order]
    if not given["A"].all():
        with np.errstate(invalid="ignore", over="ignore"):
            total = values["U"] + values["F"] + values["C"]
        values["A"] = np.where(np.repeat(given["A"], n_stages**2), values["A"], total)
    if split.any():
        values["split_known"] = split
    return {**values, "n_stages": n_stages}


def join_doubles(arrays: list[Array]) -> Array:
    """Many short arrays as one. Joining bytes and swapping them once is the fastest way."""
    xdr = [a if a.dtype == _XDR_DOUBLE else a.astype(_XDR_DOUBLE) for a in arrays]
    return np.frombuffer(b"".join(xdr), _XDR_DOUBLE).astype(np.float64)  # type: ignore[arg-type]


def _measure(name: str, matrices: list[RObject | None]) -> tuple[Array, list[Any]]:
    """The number of stages of each matrix, 0 for none, and its cells column by column."""
    sizes, columns = [], []
    room = limits.limit("expansion")
    known: dict[int, int] = {}  # the reader gives equal attributes as one object
    for row, matrix in enumerate(matrices, 1):
        if matrix is None:
            size, cells = 0, None
        else:
            size, cells = known.get(id(matrix.attributes), 0), matrix.value
            if not size or matrix.type != "double" or len(cells) != size * size:
                size, cells = _square(matrix, f"mat{name} of model {row}", room)
                room -= len(cells)
                known[id(matrix.attributes)] = size
        sizes.append(size)
        columns.append(cells)
    return np.array(sizes, np.int64), columns


def _square(matrix: RObject, place: str, room: int) -> tuple[int, Array]:
    parts = matrix.value if is_frame(matrix) else [matrix]
    for part in parts:
        if part is None or part.type not in _NUMERIC or part.inherits("factor"):
            kind = "NULL" if part is None else next(iter(part.strings("class")), part.type)
            raise BridgeError(f"{place} holds {kind}, not numbers. Mend or remove it in R.")
    if sum(len(part.value) for part in parts) > room:
        raise limits.exceeded("expansion")
    cells = np.concatenate([np.empty(0), *map(to_doubles, parts)])
    shape = (row_count(matrix), len(parts)) if is_frame(matrix) else matrix.dim
    if shape is None and len(cells) <= 1:  # R drops the dimensions of a 1 x 1 subset
        return len(cells), cells
    if shape is None or shape != (shape[0],) * 2 or len(cells) != shape[0] ** 2:
        found = " x ".join(map(str, shape)) if shape else f"a vector of {len(cells)} values"
        raise BridgeError(f"{place} is {found}. A matrix must be square: mend or remove it in R.")
    return shape[0], cells


def _fill_gaps(name: str, columns: list[Any], sizes: Array, n_stages: Array, zero: Array) -> None:
    for row in np.flatnonzero(sizes != n_stages).tolist():
        size, n = sizes[row], n_stages[row]
        # A lone NA, such as R's matrix(), stands for a whole unknown matrix.
        if size > 1 or (size == 1 and not np.isnan(columns[row].item())):
            raise BridgeError(
                f"mat{name} of model {row + 1} is {size} x {size}, but the model has {n} stages. "
                "Mend or remove it in R."
            )
        columns[row] = np.full(n * n, 0.0 if zero[row] and not size else NA_REAL)


def _row_by_row(n_stages: Array) -> Array:
    """For each cell in the Stack's order, its position in R's."""
    transposed = {n: np.arange(n * n).reshape(n, n).T.ravel() for n in set(n_stages.tolist())}
    within = np.concatenate([np.empty(0, np.int64), *map(transposed.get, n_stages.tolist())])
    return within + np.repeat(starts(n_stages**2), n_stages**2)


def dimension_names(matrix: RObject | None, n: int) -> list[str | None] | None:
    """The names of a matrix's columns, or else rows, if they say more than their positions."""
    if matrix is None:
        return None
    dimnames = matrix.attributes.get("dimnames")
    if is_frame(matrix):
        sides = [matrix.attributes.get("row.names"), matrix.attributes.get("names")]
    else:
        sides = dimnames.value if dimnames and dimnames.type == "list" else []
    for side in reversed(sides):
        if side and side.type == "character" and len(side.value) == n:
            matches = (_PLACEHOLDER.fullmatch(name or "") for name in side.value)
            # Bare numbers other than 1, 2, ... are ages.
            if not all(m and (m[0] != m[1] or m[1] == str(i)) for i, m in enumerate(matches, 1)):
                return side.value
    return None
