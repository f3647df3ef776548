"""The referee for projections, transients and derivatives of eigenvalues.

Derivatives are finite differences in 300 digits, and limits are taken by going near enough.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import flint
import numpy as np

import bridge
from bridge.crosscheck.referee.exact import TIE, Exact, Undefined, floats, identity, once, rational
from bridge.stack.variables import Array

_STEP = 1e-60


def ramp(n: int) -> Array:
    """The start of the rows that need one: `seq_len(nrow(A))` in R."""
    return np.arange(1.0, n + 1)


def shares(m: Exact) -> Any:
    """The ramp as an exact column that sums to 1."""
    return rational(ramp(m.n)[:, None]) / (m.n * (m.n + 1) // 2)


def from_ramp(statistic: str, **options: Any) -> Callable[[Any], Any]:
    """Our call with that start."""
    return lambda models: getattr(bridge, statistic)(
        models, start=ramp(models.sizes["to_stage"]), **options
    )


@once
def standardized(m: Exact) -> Any:
    if m.growth_rate == 0:
        raise Undefined("nilpotent")
    return (flint.arb_mat(m.A) / m.growth_rate).mid()


def resolvent(M: Any, z: Any) -> Any:
    one = type(M)(identity(M.nrows()))
    return (one * z - M).mid().solve(one, algorithm="approx")


def projector(M: Any, value: Any) -> Any:
    """u vᵀ / v·u of the simple eigenvalue of M that is next to `value`."""
    P = resolvent(M, value + flint.arb(1e-40))
    for _ in range(3):
        P = (P * P).mid()
        P = (P / P.trace()).mid()
    return P


@once
def limit(m: Exact) -> Any:
    """w vᵀ."""
    A = standardized(m)
    if m.repeats > 1:
        raise Undefined("repeated_growth_rate")
    return projector(A, 1)


def sensitivity_slope(m: Exact, direction: Any) -> Array:
    """The derivative of the sensitivity matrix as A moves in a direction."""
    arb_mat, before = flint.arb_mat, limit(m)
    after = projector(arb_mat(m.A) + arb_mat(direction) * _STEP, m.growth_rate)
    slope = floats((after - before) / _STEP).T
    return np.where(np.abs(slope) > 1e-45, slope, 0.0)


def values(m: Exact) -> Array:
    """v, with v·w = 1."""
    return m.sensitivity.sum(axis=1)


def settled_values(m: Exact) -> Array:
    v = values(m)
    if m.n > 1 and float(abs(m.eigenvalues[1]) / m.growth_rate) >= 1 - TIE:
        raise Undefined("imprimitive")
    return v


@lru_cache(maxsize=1)
def sizes(m: Exact) -> Array:
    """The column sums of Âᵗ, a row a step, until they equal v or a million steps have passed."""
    v, power, rows = settled_values(m), standardized(m), np.ones((1, m.n))
    while len(rows) < 1e6 and not np.allclose(rows[-1], v, rtol=1e-11, atol=1e-14 * (v == 0)):
        rows = np.concatenate([rows, rows @ floats(power)])
        power = (power * power).mid()
    return rows


def extreme(m: Exact, sign: int, starts: Array) -> float:
    """The largest or smallest size ever, from any of the columns of `starts`."""
    v, rows = settled_values(m), sizes(m)
    best = max((sign * rows @ starts).max(), (sign * v @ starts).max())
    # No later row lies further from v than the last one.
    later = (sign * rows[-1, v > 0] / v[v > 0]).max() * (v @ starts)
    left = sign > 0 and (rows[-1, v == 0] > 1e-13).any()
    if left or later.max() > best + 1e-10 * abs(best):
        raise Undefined("beyond_max_steps")
    return float(sign * best)


def kreiss(m: Exact, sign: int) -> float:
    """From the resolvent as a ratio of polynomials in r - 1, which have no negative terms."""
    arb_mat, n, v = flint.arb_mat, m.n, values(m)
    M = standardized(m) - arb_mat(identity(n))
    coefficients = M.charpoly().coeffs()[:0:-1]
    ones = arb_mat(1, n, [1] * n)
    rows = [ones]
    for c in coefficients[1:]:
        rows.append(rows[-1] * M + ones * c)
    top = np.concatenate([floats(row) for row in rows]).clip(0)
    bottom = np.array([float(c) for c in coefficients])
    powers = np.arange(n)

    def curves(log_gap: Array) -> Array:
        terms = np.exp(-log_gap[:, None] * powers + np.minimum(log_gap, 0)[:, None] * (n - 1))
        return sign * (terms @ top) / (terms @ bottom)[:, None]

    # Powers of the gap must stay within the range of a float.
    reach = min(25, 600 / n)
    grid = np.linspace(-reach, reach, 1001)
    best = max(sign, (sign * v).max())
    for point in set(grid[curves(grid).argmax(axis=0)]):
        best = max(best, curves(point + np.linspace(-0.05, 0.05, 1001)).max())
    return float(sign * best)


def changed(m: Exact, cells: Array) -> Exact:
    """The model with another A."""
    if (cells < 0).any():
        raise Undefined("out_of_range")
    return Exact({"A": cells}, m.facts)
