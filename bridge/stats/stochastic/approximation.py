"""Tuljapurkar's small-noise approximation of log λs."""

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.sparse import Sparse
from bridge.stats.stochastic.long_run import Dominant
from bridge.stats.stochastic.source import Chosen

_MOST_LAGS = 10_000


def small_noise(source: Chosen, mean: Dominant) -> float:
    """log λ − τ²/2 + θ, where H = (A − mean A)/λ, τ² is the variance of v·Hw, and θ is serial."""
    if mean.fault:
        return np.nan
    order, average = source.order, source.mean() / mean.root
    H = source.matrices["A"] / mean.root - average
    pushed = H @ mean.w
    result = np.log(mean.root) - order.shares @ (pushed @ mean.v) ** 2 / 2
    if order.transitions is None:
        return float(result)
    # θ sums, over lags, what one step does to the stage structure times what a later step makes
    # of that. The push fades by `damping`, and the memory of the environment by `memory`.
    memory = order.transitions - order.shares[:, None]
    if isinstance(average, Sparse):
        total = _series_by_steps(memory, order.shares[:, None] * pushed, average, mean)
    else:
        along = np.outer(mean.w, mean.v)
        first = memory @ (order.shares[:, None] * (pushed - pushed @ along.T))
        total = _series(memory, first, (average - along).T)
    return float(result + ((mean.v @ H) * total).sum())


def _series_by_steps(memory: Array, term: Array, average: Sparse, mean: Dominant) -> Array:
    """The same sum, a lag at a time, since powers of a sparse matrix fill up."""
    total, size = np.zeros_like(term), (np.abs(term) @ mean.v).sum()
    for _ in range(_MOST_LAGS):
        term = memory @ (term - np.outer(term @ mean.v, mean.w))
        total += term
        if (np.abs(term) @ mean.v).sum() <= 1e-15 * size:
            return total
        term = (average.parts[0] @ term.T).T
    return total * np.nan


def _series(left: Array, total: Array, right: Array) -> Array:
    """Σ leftᵗ total rightᵗ over t from 0, doubling the terms each round; NaN if it diverges."""
    for _ in range(32):
        if np.abs(left).sum() * np.abs(right).sum() < 1e-16:
            return total
        total = total + left @ total @ right
        left, right = left @ left, right @ right
    return total * np.nan
