"""Following cohorts through many ages at a time."""

from collections.abc import Callable

import numpy as np

from bridge.stack.variables import Array

# Ages in the first and in the longest block. They do not depend on the batch, so neither does
# the rounding.
_FIRST, _LONGEST = 8, 256


def walk(U: Array, x: Array, visit: Callable[[Array, Array, Array], Array]) -> None:
    """Show Uᵃx for a = 0, 1, ... to `visit(rows, ages, states)`, in blocks that double in length.

    `states` is (len(rows), n, len(ages)). `visit` returns the mask of the rows to go on with.
    """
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
