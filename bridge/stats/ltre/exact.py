"""The exact decomposition into main effects and interactions (Hernández et al. 2023).

The response of a set of cells is the difference or variance of λ when only they vary. A term is
what its set's response holds beyond the terms of all its subsets.
"""

import math
from collections.abc import Callable
from itertools import accumulate, chain, combinations

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.call import MAX_CELLS

_MAX_TERMS = 2**20
_MAX_VALUES = 2**25
# About ten minutes on one core, by the measure of `_microseconds`.
_MAX_WORK = 6e8


def _microseconds(n: int) -> float:
    return 2 + 0.4 * n**2 + 0.001 * n**3


def term_sets(cells: int, order: int | None, matrices: int, n: int) -> list[Array]:
    """For each order r from 1, the (terms, r) sets of cells. Each term takes λ of `matrices`."""
    order = cells if order is None else min(order, cells)
    affordable = min(_MAX_TERMS, _MAX_VALUES / matrices, _MAX_WORK / _microseconds(n) / matrices)
    for fits, terms in enumerate(accumulate(math.comb(cells, r + 1) for r in range(order))):
        if terms > affordable:
            remedy = f"order={fits} or lower, or " if fits else ""
            raise BridgeError(
                f"{cells:,} cells vary. Interactions up to order {fits + 1} already make {terms:,} "
                f"terms of {matrices:,} eigenvalue problems each, which is too many. "
                f"Give {remedy}method='classical'."
            )
    return [
        np.fromiter(chain.from_iterable(combinations(range(cells), r)), np.int32).reshape(-1, r)
        for r in range(1, order + 1)
    ]


def terms(
    sets: list[Array], cells: Array, shape: tuple[int, ...], response: Callable[[Array], Array]
) -> Array:
    """(term, ...) contributions. `response` takes masks (sets, 1, ..., n, n) of what varies.

    `cells` are flat positions in a matrix, and `shape` is that of the array of all matrices.
    """
    n, step = shape[-1], max(1, MAX_CELLS // math.prod(shape))
    # The empty set comes first, and gives the result its shape where nothing varies.
    found = []
    for level in (np.empty((1, 0), int), *sets):
        for begin in range(0, len(level), step):
            chosen = cells[level[begin : begin + step]]
            mask = np.zeros((len(chosen), n * n), bool)
            np.put_along_axis(mask, chosen, True, axis=1)
            found.append(response(mask.reshape(-1, *[1] * (len(shape) - 2), n, n)))
    values = np.concatenate(found)
    _remove_subsets(values, sets, len(cells))
    return values[1:]


def _remove_subsets(values: Array, sets: list[Array], cells: int) -> None:
    """Möbius inversion in place: cell by cell, each set loses the set that lacks that cell."""
    first = [0, *accumulate(map(len, sets), initial=1)]
    choose = np.array([[math.comb(c, r) for r in range(len(sets) + 1)] for c in range(cells)])

    def position(subsets: Array) -> Array:
        # The rank in lexicographic order, counted back from the last set of this size.
        r = subsets.shape[1]
        return first[r + 1] - 1 - choose[cells - 1 - subsets, np.arange(r, 0, -1)].sum(axis=1)

    for cell in range(cells):
        for level in sets:
            rows = np.nonzero(level == cell)[0]
            holding = level[rows]
            lacking = holding[holding != cell].reshape(len(rows), level.shape[1] - 1)
            values[first[level.shape[1]] + rows] -= values[position(lacking)]


def shares(values: Array, sets: list[Array], cells: Array, n: int) -> Array:
    """(..., n, n): every term divided equally among its cells."""
    total = np.zeros((n * n, *values.shape[1:]))
    begin = 0
    for level in sets:
        part = values[begin : begin + len(level)] / level.shape[1]
        for member in cells[level].T:
            np.add.at(total, member, part)
        begin += len(level)
    return np.moveaxis(total, 0, -1).reshape(*values.shape[1:], n, n)
