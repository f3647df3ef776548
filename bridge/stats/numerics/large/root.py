"""λ and the right eigenvector of one large irreducible matrix B.

For any positive x, λ lies between the least and the greatest of (Bx)ᵢ / xᵢ (Collatz, Wielandt).
Three methods look for an x that closes those bounds, and only the bounds say when one has:

- Arnoldi's, where the other eigenvalues keep their distance, as in a random graph or a kernel;
- Newton's on log x, which is exact at once for a cycle however long;
- Noda's inverse iteration, where x is confined to a small part of a long chain.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from bridge.stack.variables import Array
from bridge.stats.numerics.large.factors import Plan, krylov
from bridge.stats.numerics.large.solver import EPS, THIN, TINY, Solver, rounding
from bridge.stats.numerics.sparse import compressed, rows_of, with_values

# Bounds this close, as a share of λ, are not worth another round.
_CLOSED = 2e-14
# Keeps Newton's system regular. It changes the steps a little, and not where they lead.
_DISCOUNT = 1e-12
# Multiplications that Noda's method may spend, and what a round costs at least for each cell.
_NODA_WORK, _NODA_ROUND = 2e11, 2000
_LOG_2 = np.log(2)


class Bounded(NamedTuple):
    """x = mantissa × 2^exponent, as it can span more than a float does, and its bounds on λ."""

    mantissa: Array
    exponent: Array
    lower: float
    upper: float

    @property
    def root(self) -> float:
        return self.lower + (self.upper - self.lower) / 2

    @property
    def width(self) -> float:
        return self.upper / self.lower - 1 if 0 < self.lower < np.inf else np.inf

    @property
    def vector(self) -> Array:
        """Scaled so that the largest element is about 1."""
        return shifted(self.mantissa, self.exponent - self.exponent.max())


def shifted(values: Array, exponent: Array) -> Array:
    """values × 2^exponent."""
    return np.ldexp(values, exponent.clip(-5000, 5000).astype(np.int32))


def fastest(B: Any) -> Any:
    """A CSR matrix in the form that multiplies fastest."""
    return B.toarray() if 3 * B.nnz > B.shape[0] ** 2 else B


def perron(B: Any) -> Bounded | None:
    """For a CSR matrix. None if the bounds stay apart."""
    n = B.shape[0]
    with np.errstate(all="ignore"):
        found = _arnoldi(B) if THIN * n < B.nnz else None
        if found is not None and found.width <= rounding(B):
            return found
        plan, flat = Plan(B), _bounded(B, np.ones(n), np.zeros(n, np.int64))[0]
        found = _newton(B, found if found is not None and found.width < 0.1 else flat, plan)
        if not found.width <= rounding(B) and plan.affordable:
            found = _noda(B, found, plan)
    return found if found.width <= rounding(B) else None


def _arnoldi(B: Any) -> Bounded | None:
    """Each round works on B scaled by the x so far, so that small elements get their digits too."""
    M, x, best = fastest(B), np.ones(B.shape[0]), None
    for steps in (8, 2, 2, 8, 2):
        for _ in range(steps):
            x = M @ x
            x /= x.max()
        if not x.min() > TINY:
            break
        ratios = M @ x / x
        mantissa, exponent = np.frexp(x)
        found = Bounded(mantissa, exponent.astype(np.int64), ratios.min(), ratios.max())
        stalled = best is not None and best.width / 4 < found.width <= rounding(B)
        best = found if best is None or found.width < best.width else best
        if best.width <= _CLOSED or stalled or (better := _ritz(M, x, np.median(ratios))) is None:
            break
        x = better
    return best


def _ritz(M: Any, x: Array, scale: float) -> Array | None:
    n, unit = len(x), 1 / (x * scale)
    scaled = LinearOperator((n, n), lambda y: M @ (x * y) * unit, dtype=float)
    with suppress(ArpackError):
        y = eigs(scaled, 1, which="LR", v0=np.ones(n), maxiter=15, tol=1e-15)[1][:, 0]
        return x * np.abs(y)
    return None


def _bounded(B: Any, mantissa: Array, exponent: Array) -> tuple[Bounded, Any, Array]:
    """x with its bounds, each cell's share in its row of Bx, and the log ratios less the first."""
    mantissa, carried = np.frexp(mantissa)
    exponent = exponent + carried
    rows, starts = rows_of(B), B.indptr[:-1]
    terms, powers = np.frexp(B.data)
    powers = powers + exponent[B.indices]
    top = np.maximum.reduceat(powers, starts)
    terms = shifted(terms * mantissa[B.indices], powers - top[rows])
    sums = np.add.reduceat(terms, starts)
    digits, power = np.frexp(sums / mantissa)
    power = power + top - exponent
    ratios = shifted(digits, power)
    logs = np.log(digits / digits[0]) + (power - power[0]) * _LOG_2
    shares = with_values(B, terms / sums[rows])
    return Bounded(mantissa, exponent, ratios.min(), ratios.max()), shares, logs


def _newton(B: Any, start: Bounded, plan: Plan) -> Bounded:
    """With P the shares, a step δ in log x solves (I - P) δ = logs - their long-run mean.

    Gives the x with the least upper bound, if none closes the bounds.
    """
    best, mantissa, exponent = start, start.mantissa, start.exponent
    before, setbacks = np.inf, 0
    for _ in range(40):
        found, P, logs = _bounded(B, mantissa, exponent)
        spread = np.ptp(logs)
        if found.width <= _CLOSED / 10 or (found.width <= rounding(B) and spread > before / 4):
            return min(found, best, key=lambda x: x.width)
        best = found if found.upper < best.upper or found.width <= rounding(B) else best
        before, setbacks = spread, setbacks + (spread > 0.9 * before)
        step = _newton_step(P, logs, plan)
        if setbacks > 6 or not np.abs(step).max() < 1e15:
            break
        whole = np.rint(step / _LOG_2)
        mantissa = found.mantissa * np.exp(step - whole * _LOG_2)
        exponent = found.exponent + whole.astype(np.int64)
    return best


def _newton_step(P: Any, logs: Array, plan: Plan) -> Array:
    if plan.cheap:
        factors = plan.exact(P, 1 + _DISCOUNT)
        # The mean comes back divided by the discount, and would drown the rest.
        unit = factors.solve(np.ones(len(logs)))
        for _ in range(2):
            logs = logs - factors.solve(logs).mean() / unit.mean()
        step = factors.solve(logs)
    else:
        sweep = plan.sweep(P, 1 + _DISCOUNT)

        def apply(y: Array) -> Array:
            step = sweep.solve(y)
            return step - P @ step + step.mean()

        step = sweep.solve(krylov(apply, logs - logs.mean(), 1e-8, cycles=3))
    return step - np.median(step)


def _noda(B: Any, found: Bounded, plan: Plan) -> Bounded:
    """Inverse iteration, shifted to the upper bound. That bound can only fall."""
    margin, before = 1e-14, np.inf
    for _ in range(min(300, int(_NODA_WORK / max(plan.work, _NODA_ROUND * B.nnz)))):
        found, P, logs = _bounded(B, found.mantissa, found.exponent)
        if found.width <= _CLOSED / 10 or before / 4 < found.width <= rounding(B):
            break
        scaled = with_values(P, P.data * np.exp(logs - logs.max())[rows_of(P)])
        factors, y = plan.exact(scaled, 1 + margin), np.ones(len(logs))
        for _ in range(20):
            after = factors.solve(y)
            after /= np.abs(after).max()
            if not after.min() > TINY:
                break
            y = after
        if not (after >= 0).all():
            margin *= 10
        before, found = found.width, found._replace(mantissa=found.mantissa * y)
    return _bounded(B, found.mantissa, found.exponent)[0]


def vector_error(B: Any, found: Bounded, pivot: int) -> float:
    """How far any element of x may be off, relative to itself, if that of `pivot` is right.

    Closed bounds do not settle this where another eigenvalue is near λ. To first order, the error
    adds up each row's misfit along the chain of shares, until that comes to the pivot.
    """
    with np.errstate(all="ignore"):
        _, P, logs = _bounded(B, found.mantissa, found.exponent)
    stopped = compressed(with_values(P, np.where(P.indices == pivot, 0, P.data)))
    return float(Solver(stopped).solve(np.abs(logs - np.median(logs)) + EPS).max())
