"""Many derivatives at once by finite differences, each with the step that suits it.

Five evenly spaced points give a slope of fourth order. Their fourth difference bounds its error,
and is large at a jump or a bend, so a value is either accurate or NaN.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bridge.stack.variables import Array

# Relative errors: good enough to stop at, and too large to return.
_GOOD, _WORST = 1e-8, 1e-5
# A slope this far below the function's own size is as good as zero.
_FLOOR = 1e-3

# The points besides 0, in steps; their weights in the slope; and in the fourth difference.
_CENTRAL = np.array([[-2, -1, 1, 2], [1 / 12, -2 / 3, 2 / 3, -1 / 12], [1, -4, -4, 1]])
# The same with a long step, which says nothing of a bend at 0.
_LONG = _CENTRAL.copy()
_ONE_SIDED = np.array([[1, 2, 3, 4], [4, -3, 4 / 3, -1 / 4], [-4, 6, -4, 1]])


def slopes(f: Callable[[Array, Array], Array], at_zero: Array, down: Array, up: Array) -> Array:
    """(p, q) derivatives at t = 0 of p functions with q values each.

    `f(which, t)` evaluates the chosen functions, and gives NaN where they are undefined. `which`
    is the same choice four times over. Function i is defined for t from `-down[i]` to `up[i]`;
    either may be zero or infinite.
    """
    best, error = np.full(at_zero.shape, np.nan), np.full(at_zero.shape, np.inf)
    room = np.minimum(down, up)
    size = np.where(np.isfinite(at_zero), np.abs(at_zero), 0)
    scale = np.where(np.isfinite(room), room, 1)[:, None]
    floor = _FLOOR * size / np.maximum(scale, 1)
    bent = np.zeros(at_zero.shape, bool)
    for stencil, step in _steps(down, up):
        points, slope_weights, error_weights = stencil
        # A slope that is small against its function is also tried with long steps.
        slack = np.where(best == 0, floor, 0) if stencil is _LONG else floor
        wanted = np.isfinite(at_zero) & ~(error <= _GOOD * (np.abs(best) + slack))
        if stencil is _ONE_SIDED:
            # At a bend each side has a slope, and neither is the derivative.
            wanted &= ~bent
        which = np.flatnonzero(wanted.any(axis=1) & (step != 0))
        if not len(which):
            continue
        h = step[which, None]
        values = f(np.tile(which, 4), np.outer(points, h).ravel())
        change = values.reshape(4, len(which), -1) - at_zero[which]
        slope = np.tensordot(slope_weights, change, 1) / h
        # Of the values and of the points. The fourth difference can miss it by luck.
        rounding = np.finfo(float).eps * (size[which] + np.abs(slope) * scale[which] / 2)
        roughness = np.abs(np.tensordot(error_weights, change, 1))
        if stencil is _CENTRAL:
            bent[which] = roughness > 1000 * rounding
        bound = (roughness + rounding) / np.abs(h)
        better = wanted[which] & (bound < error[which])
        best[which] = np.where(better, slope, best[which])
        error[which] = np.where(better, bound, error[which])
    # What rounding alone could have made of a zero is zero.
    best = np.where(np.abs(best) <= np.minimum(error, _GOOD * floor), 0.0, best)
    return np.where(error <= _WORST * (np.abs(best) + floor), best, np.nan)


def _steps(down: Array, up: Array) -> Iterator[tuple[Array, Array]]:
    """Stencils and their steps, most promising first. A step of zero means that none fits."""
    room = np.minimum(down, up)
    central = np.where(np.isfinite(room), room, 1)
    # The roomier side has long steps for a tiny cell, whose own scale drowns in rounding.
    side = np.where(up >= down, 1, -1) * np.minimum(np.maximum(down, up), np.maximum(central, 1))
    # Close together, as near a pole few steps lie between truncation and rounding.
    for share in np.geomspace(3e-4, 1e-13, 20):
        yield _CENTRAL, share * central
        if share > 2e-4:
            yield _LONG, 0.01 * central
            yield _LONG, 0.25 * central
        yield _ONE_SIDED, share * side
        # One side may be undefined, as is survival above 1.
        yield _ONE_SIDED, -share * np.sign(side) * central
