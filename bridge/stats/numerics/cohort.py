"""Following cohorts through many ages at a time."""

from collections.abc import Callable

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import times
from bridge.stats.numerics.sparse import Sparse

# Ages in the first and in the longest block. They do not depend on the batch, so neither does
# the rounding.
_FIRST, _LONGEST = 8, 256
# Ages that `first_age_below` tries at once; a power of two.
_STRIDE = 32


def walk(U: Array, x: Array, visit: Callable[[Array, Array, Array], Array]) -> None:
    """Show Uᵃx for a = 0, 1, ... to `visit(rows, ages, states)`, in blocks that double in length.

    `states` is (len(rows), n, len(ages)). `visit` returns the mask of the rows to go on with.
    """
    if isinstance(U, Sparse):
        _walk_by_steps(U, x, visit)
        return
    states, jump = x[:, :, None], U
    while states.shape[2] < _FIRST:
        states, jump = np.concatenate([states, jump @ states], axis=2), jump @ jump
    rows, age = np.arange(len(U)), 0
    while (going := visit(rows, age + np.arange(states.shape[2]), states)).any():
        age += states.shape[2]
        rows, jump = rows[going], jump[going]
        states = jump @ states[going]
        if states.shape[2] < _LONGEST:
            states, jump = np.concatenate([states, jump @ states], axis=2), jump @ jump


def _walk_by_steps(U: Array, x: Array, visit: Callable[[Array, Array, Array], Array]) -> None:
    """Powers of a sparse matrix fill up, so each age takes its own product."""
    rows, ages = np.arange(len(U)), np.arange(_STRIDE)
    while True:
        states = np.empty((_STRIDE, *x.shape))
        for state in states:
            state[:], x = x, times(U, x)
        if not (going := visit(rows, ages, states.transpose(1, 2, 0))).any():
            return
        rows, ages, U, x = rows[going], ages + _STRIDE, U if going.all() else U[going], x[going]


def first_age_below(U: Array, x: Array, level: float, max_age: int) -> Array:
    """Every age is looked at, since survivorship can rise again where survival is above 1."""
    if isinstance(U, Sparse):
        return _first_age_by_steps(U, x, level, max_age)
    # Row j of `alive` is the share alive j + 1 steps on, by stage now.
    alive, jump = U.sum(axis=1, keepdims=True), U
    while alive.shape[1] < _STRIDE:
        alive, jump = np.concatenate([alive, alive @ jump], axis=1), jump @ jump
    age, rows = np.full(len(U), np.nan), np.arange(len(U))
    for elapsed in range(0, int(max_age), _STRIDE):
        below = times(alive, x) <= level
        if (done := below.any(axis=1)).any():
            age[rows[done]] = elapsed + 1 + below[done].argmax(axis=1)
            rows, alive, jump, x = rows[~done], alive[~done], jump[~done], x[~done]
        if not len(rows):
            break
        x = times(jump, x)
    return age


def _first_age_by_steps(U: Array, x: Array, level: float, max_age: int) -> Array:
    found = np.full(len(U), np.nan)
    for age in range(1, int(max_age) + 1):
        x = times(U, x)
        found[np.isnan(found) & (x.sum(axis=1) <= level)] = age
        if not np.isnan(found).any():
            break
    return found
