"""x = b + M x, with each element accurate in itself and exact zeros where b does not lead.

Elimination fills a random graph, and iteration crawls along a long chain, so several methods are
tried. A result stands only if every row's residual is rounding beside that row's own element.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.large.factors import Factors, Plan, krylov
from bridge.stats.numerics.sparse import Unsolved

EPS = float(np.finfo(float).eps)
# Smaller numbers are about to underflow, and have no digits to check.
TINY = 1e-290
# With so few cells a stage, a graph is mostly chains.
THIN = 3
_GOOD = 8 * EPS


def rounding(M: Any) -> float:
    """The relative error that a product with a CSR matrix may be left with."""
    return 1e-13 + EPS * int(np.diff(M.indptr).max())


class Solver:
    """For a non-negative CSR matrix whose radius is below 1. It keeps the factors that it makes."""

    def __init__(self, M: Any) -> None:
        self._matrix, self._plan = M, Plan(M)
        # The methods before this one have failed.
        self._method = int(M.nnz <= THIN * M.shape[0])

    @cached_property
    def _transposed(self) -> Any:
        return self._matrix.T.tocsr()

    @cached_property
    def _exact(self) -> Factors:
        return self._plan.exact(self._matrix, 1)

    @cached_property
    def _sweep(self) -> Factors:
        return self._plan.sweep(self._matrix, 1)

    def _methods(self) -> Iterator[tuple[Factors | None, int]]:
        """Factors to speed up the iteration, and how many rounds to give it."""
        if self._method == 0:
            yield None, 4
            self._method = 1
        if self._method == 1 and not self._plan.cheap:
            yield self._sweep, 20
        if self._plan.affordable:
            self._method = 2
            yield self._exact, 4

    def solve(self, b: Array, *, transposed: bool = False) -> Array:
        """(I - M)⁻¹ b, or with Mᵀ."""
        if not np.isfinite(b).all():
            return np.full(len(b), np.nan)
        if (b < 0).any():
            up, down = (self.solve(part.clip(0), transposed=transposed) for part in (b, -b))
            return up - down
        M = self._transposed if transposed else self._matrix
        with np.errstate(all="ignore"):
            for factors, rounds in self._methods():
                if (x := _refined(M, b, factors, transposed, rounds)) is not None:
                    return x
        raise Unsolved(f"A linear system over {len(b):,} stages could not be solved reliably.")


def _refined(
    M: Any, b: Array, factors: Factors | None, transposed: bool, rounds: int
) -> Array | None:
    def guess(r: Array) -> Array:
        return r if factors is None else factors.solve(r, transposed=transposed)

    x, before = guess(b), np.inf
    for left in range(rounds, -1, -1):
        # Plain steps bring each element to its own order of magnitude.
        for _ in range(10):
            after = b + M @ x
            error = (np.abs(after - x) / (after + TINY)).max()
            if not error > 0.1:
                break
            x = np.abs(x + guess(after - x))
        if not (np.isfinite(error) and (x >= 0).all()):
            return None
        if error <= _GOOD or (error <= rounding(M) and (error > before / 4 or not left)):
            return x
        if left:
            x, before = np.abs(x + _correction(M, b, x, guess)), error
    return None


def _correction(M: Any, b: Array, x: Array, guess: Any) -> Array:
    """In units of each element, so that GMRES cares for the small ones as for the large."""
    after = b + M @ x
    unit = np.maximum(x, after)
    per_unit = np.where(unit > TINY, 1 / unit, 0)

    def apply(y: Array) -> Array:
        step = guess(unit * y)
        return (step - M @ step) * per_unit

    residual = (after - x) * per_unit
    accuracy = np.clip(0.1 * EPS / np.abs(residual).max(), 1e-10, 1e-2)
    return guess(unit * krylov(apply, residual, accuracy))
