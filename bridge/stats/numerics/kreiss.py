"""The extremes of (r - θ) 1ᵀ(rI - Â)⁻¹ over r > θ and over the stages.

Every pole lies at least a right angle away from the positive r - θ. So on a scale of log(r - θ)
each stage's curve is smooth at the same resolution whatever the matrix, and a fixed grid shows
all its peaks.
"""

from functools import cache

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import dot, solve

_GRID = np.arange(-18, 12.1, 0.5)
_FINE = np.linspace(_GRID[0], _GRID[-1], 16 * (len(_GRID) - 1) + 1)


@cache
def _interpolation() -> Array:
    """The weights that carry values on the grid to the fine grid."""
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(_GRID, np.eye(len(_GRID)), k=9)(_FINE)


def kreiss_extreme(A: Array, w: Array, v: Array, theta: float, sign: int) -> tuple[Array, Array]:
    """The largest (sign 1) or smallest (-1) value, and its r."""
    k, n = w.shape
    models, identity = np.arange(k), np.eye(n)

    def curves(log_gap: Array) -> Array:
        gap = np.exp(log_gap) + np.zeros(k)
        y = solve((theta + gap)[:, None, None] * identity - A.swapaxes(1, 2), np.ones((k, n)))
        # y·w is 1 / (r - 1). Dividing by it cancels the error of a nearly singular system.
        return sign * y * (gap / (theta - 1 + gap) / dot(y, w))[:, None]

    coarse = np.stack([curves(point) for point in _GRID], axis=1)
    pieces = np.array_split(_interpolation(), 16)
    place = np.concatenate([(piece @ coarse).max(axis=2) for piece in pieces], axis=1).argmax(1)
    stage = (_interpolation()[place, None] @ coarse)[:, 0].argmax(axis=1)
    point = _FINE[place]
    for h in (3e-2, 1e-3):
        left, middle, right = (curves(point + d)[models, stage] for d in (-h, 0, h))
        bend = 2 * middle - left - right
        point = point + np.where(bend > 0, np.clip((right - left) / (2 * bend), -2, 2) * h, 0)

    # The ends are limits: the bound on inertia (or 0) as r falls to θ, and 1 as it grows.
    near = (sign * v).max(axis=1) if theta == 1 else np.zeros(k)
    values = np.stack([near, np.full(k, sign), curves(point).max(axis=1)])
    rates = np.stack([np.full(k, theta), np.full(k, np.inf), theta + np.exp(point)])
    best = values.max(axis=0)
    return sign * best + 0.0, rates[(values >= best - 1e-12 * np.abs(best)).argmax(axis=0), models]
