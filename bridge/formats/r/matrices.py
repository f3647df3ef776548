"""R's matrices, model by model, as the flat cells of a Stack."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bridge import limits
from bridge.errors import BridgeError
from bridge.rdata import sparse
from bridge.rdata.building import integers
from bridge.rdata.objects import NA_REAL, RObject
from bridge.rdata.values import dimnames, is_frame, row_count, to_doubles
from bridge.stack.layout import each_cell, end_to_end, flat_sparse, flattened, starts
from bridge.stack.sparse import SparseArray, as_sparse
from bridge.stack.sparse.cells import Cells, edges_of, union
from bridge.stack.variables import MATRICES, Array

NUMERIC = ("double", "integer", "logical")
# What R and the databases put where a stage has no name: A1, U2, V3, 4.
_PLACEHOLDER = re.compile(r"(?:mat)?[AUFCVX]?\.?(\d+)")
_XDR_DOUBLE = np.dtype(">f8")
_MOST_UNKNOWN = 10**6

# What is wrong with each malformed model, by position.
Faults = dict[int, list[str]]
Labels = list[str | None] | None


class _Malformed(BridgeError):
    """A fault of one matrix, which need not cost the others."""


def flatten(matrices: Mapping[str, list[RObject | None]]) -> tuple[dict[str, Array], Faults]:
    """Arrays named as in VARIABLES, from each model's A, U, F and C (None if it has none).

    A malformed matrix becomes NA, and the faults say why. If any matrix is sparse, all become so.
    """
    sizes, columns = {}, {}
    faults: Faults = {}
    for name in MATRICES:
        sizes[name], columns[name] = _measure(name, matrices[name], faults)
    given = {name: sizes[name] > 0 for name in MATRICES}
    for row in np.flatnonzero(~(given["A"] | given["U"])).tolist():
        faults.setdefault(row, []).append(f"Model {row + 1} has neither matA nor matU")
    # A lone NA, such as R's matrix(), stands for a whole unknown matrix of any size.
    largest = np.maximum.reduce([*sizes.values(), np.ones_like(sizes["A"])])
    n_stages = np.where(sizes["A"] > 1, sizes["A"], largest)
    for row in np.flatnonzero((sizes["A"] == 1) & (largest > 1)).tolist():
        if not np.isnan(columns["A"][row].item()):
            n_stages[row] = 1
    is_sparse = any(SparseArray in set(map(type, cells)) for cells in columns.values())
    if is_sparse:
        limits.check("expansion", int(n_stages.sum()))
    else:
        limits.check_all(stages=int(n_stages.max(initial=0)), expansion=int((n_stages**2).sum()))
        order = row_by_row(n_stages)
    split = given["U"] | given["F"] | given["C"]
    values = {}
    for name in MATRICES if split.any() else "A":
        # As in bridge.model, no C means no clonal reproduction. Other gaps are unknown.
        zero = split if name == "C" else np.zeros_like(split)
        for row, value in _gaps(name, columns[name], sizes[name], n_stages, zero, faults):
            count = int(n_stages[row]) ** 2
            columns[name][row] = _filled(count, value) if is_sparse else np.full(count, value)
        if is_sparse:
            values[name] = _sparse_rows(columns[name], n_stages)
        else:
            values[name] = join_doubles(columns[name])[order]
    if split.any() and not given["A"].all():
        with np.errstate(invalid="ignore", over="ignore"):
            total = values["U"] + values["F"] + values["C"]
        values["A"] = np.where(each_cell(given["A"], values["A"], n_stages), values["A"], total)
    if split.any():
        values["split_known"] = split
    if faults and len(faults) == len(n_stages):
        raise BridgeError(f"{faults[0][0]}. Mend or remove it in R.")
    return {**values, "n_stages": n_stages}, faults


def _filled(count: int, value: Any) -> SparseArray:
    return flat_sparse(Cells(edges_of([count]), np.empty(0, int), np.empty(0), np.full(1, value)))


def _sparse_rows(columns: list[Array], n_stages: Array) -> Array:
    """Matrices that run column by column, as the sparse cells of a Stack."""
    parts = []
    for cells, n in zip(columns, n_stages.tolist(), strict=True):
        matrix = as_sparse(cells.astype(np.float64, copy=False).reshape(n, n))
        parts.append(flattened(matrix.T))
    return end_to_end(parts, list(n_stages[:, None]))


def join_doubles(arrays: list[Array]) -> Array:
    """Many short arrays as one. Joining bytes and swapping them once is the fastest way."""
    xdr = [a if a.dtype == _XDR_DOUBLE else a.astype(_XDR_DOUBLE) for a in arrays]
    return np.frombuffer(b"".join(xdr), _XDR_DOUBLE).astype(np.float64)  # type: ignore[arg-type]


def _measure(name: str, matrices: list[RObject | None], faults: Faults) -> tuple[Array, list[Any]]:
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
                try:
                    size, cells = square(matrix, f"mat{name} of model {row}", room)
                    known[id(matrix.attributes)] = size
                except _Malformed as error:
                    faults.setdefault(row - 1, []).append(str(error))
                    size, cells = 1, np.array([NA_REAL])
                room -= len(cells.cells.places) if isinstance(cells, SparseArray) else len(cells)
        sizes.append(size)
        columns.append(cells)
    return np.array(sizes, np.int64), columns


def square(matrix: RObject, place: str, room: int) -> tuple[int, Array]:
    """The size of a matrix, dense, sparse or in a data frame, and its cells column by column."""
    if sparse.is_sparse(matrix) and (n := sparse.shape_of(matrix))[0] == n[1] > 0:
        _, places, values = sparse.stored(matrix)
        if len(places) > room:
            raise limits.exceeded("expansion")
        return n[0], flat_sparse(Cells(edges_of([n[0] ** 2]), places, values, np.zeros(1)).pruned())
    matrix = sparse.densified(matrix)
    parts = matrix.value if is_frame(matrix) else [matrix]
    for part in parts:
        if part is None or part.type not in NUMERIC or part.inherits("factor"):
            kind = "NULL" if part is None else next(iter(part.strings("class")), part.type)
            raise _Malformed(f"{place} holds {kind}, not numbers")
    if sum(len(part.value) for part in parts) > room:
        raise limits.exceeded("expansion")
    cells = np.concatenate([np.empty(0), *map(to_doubles, parts)])
    shape = (row_count(matrix), len(parts)) if is_frame(matrix) else matrix.dim
    if shape is None and len(cells) <= 1:  # R drops the dimensions of a 1 x 1 subset
        return len(cells), cells
    if shape is None or shape != (shape[0],) * 2 or len(cells) != shape[0] ** 2:
        found = " x ".join(map(str, shape)) if shape else f"a vector of {len(cells)} values"
        raise _Malformed(f"{place} is {found}, but a matrix must be square")
    return shape[0], cells


def _gaps(
    name: str, columns: list[Any], sizes: Array, n_stages: Array, zero: Array, faults: Faults
) -> Iterator[tuple[int, Any]]:
    """The models that lack this matrix, each with the value of all its cells."""
    for row in np.flatnonzero(sizes != n_stages).tolist():
        size, n = sizes[row], n_stages[row]
        if size > 1 or (size == 1 and not np.isnan(columns[row].item())):
            faults.setdefault(row, []).append(
                f"mat{name} of model {row + 1} is {size} x {size}, but the model has {n} stages"
            )
        yield row, 0.0 if zero[row] and not size else NA_REAL


def r_matrix(matrix: Any, dimnames: RObject | None) -> RObject:
    """A dgCMatrix. One that is unknown as a whole is dense NA, or if large has NA as diagonal."""
    cells, (height, width) = matrix.T.cells, matrix.shape
    places, fill = cells.places, cells.fill[0]
    if fill != 0 and (matrix.size <= _MOST_UNKNOWN or not np.isnan(fill)):
        names = {"dimnames": dimnames} if dimnames else {}
        values = cells.between(0, matrix.size)
        return RObject("double", values, {"dim": integers(matrix.shape), **names})
    if fill != 0:
        places = union([places, np.arange(min(height, width)) * (height + 1)])
    return sparse.from_stored(sparse.Stored((height, width), places, cells.at(places)), dimnames)


def row_by_row(n_stages: Array) -> Array:
    """For each cell in the Stack's order, its position in R's; and so the other way round."""
    transposed = {n: np.arange(n * n).reshape(n, n).T.ravel() for n in set(n_stages.tolist())}
    within = np.concatenate([np.empty(0, np.int64), *map(transposed.get, n_stages.tolist())])
    return within + np.repeat(starts(n_stages**2), n_stages**2)


def sides(matrix: RObject) -> list[Labels]:
    """The names of a matrix's rows and of its columns, where they say more than positions."""
    if is_frame(matrix):
        found = [matrix.strings("row.names"), matrix.strings("names")]
    elif sparse.is_sparse(matrix):
        found = [side or [] for side in sparse.sides_of(matrix)]
    else:
        found = [side or [] for side in dimnames(sparse.densified(matrix))]
    return [None if _are_placeholders(side) else side for side in found]


def _are_placeholders(names: list[str | None]) -> bool:
    matches = (_PLACEHOLDER.fullmatch(name or "") for name in names)
    # Bare numbers other than 1, 2, ... are ages.
    return all(m and (m[0] != m[1] or m[1] == str(i)) for i, m in enumerate(matches, 1))


def dimension_names(matrix: RObject | None, n: int) -> Labels:
    """The names of a matrix's columns, or else rows, if they say more than their positions."""
    if matrix is None or (matrix.type not in NUMERIC and matrix.type not in ("list", "S4")):
        return None
    found = sides(matrix)
    # read.csv leaves row names as they are, but alters those of the columns.
    ordered = found if is_frame(matrix) else reversed(found)
    return next((side for side in ordered if side and len(side) == n), None)
