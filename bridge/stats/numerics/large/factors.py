"""Triangular factors of σI - M, for a non-negative M whose radius is below σ.

That is an M-matrix, which needs no pivoting. So the order of the stages alone sets the fill, and
the cost is known before any of it is spent.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from bridge.stack.variables import Array
from bridge.stats.numerics.large.graph import Cycle
from bridge.stats.numerics.sparse import rows_of, with_values

# Multiplications for each stored cell, at which elimination costs what iteration does.
_CHEAP = 2000
# The most multiplications and cells of one elimination: about a minute, and under 1 GB.
_MOST_WORK, _MOST_FILL = 1e11, 6e7
# A stage with this many times the mean number of links is eliminated last.
_HUB = 10
_KRYLOV_STEPS = 60


class Factors:
    """The LU factors of σI - M with the stages in `order`, or those of its lower triangle."""

    def __init__(self, M: Any, shift: float, order: Array, *, whole: bool) -> None:
        system = shift * sparse.eye_array(len(order), format="csr") - M[order][:, order]
        system = (system if whole else sparse.tril(system)).tocsc()
        self._order = order
        try:
            options = {"SymmetricMode": True, "Equil": False}
            self._lu = splu(system, "NATURAL", diag_pivot_thresh=0, options=options)
        except RuntimeError:
            self._lu = None

    def solve(self, b: Array, *, transposed: bool = False) -> Array:
        """NaN if the system is singular."""
        x = np.full(len(b), np.nan)
        if self._lu is not None:
            x[self._order] = self._lu.solve(b[self._order], "T" if transposed else "N")
        return x


class Plan:
    """How to factor the matrices that have the cells of M."""

    def __init__(self, M: Any) -> None:
        self._matrix = M

    @cached_property
    def _band(self) -> tuple[Array, float, float]:
        """An order that keeps the cells near the diagonal, and bounds on its work and its fill."""
        links = with_values(self._matrix, np.ones(self._matrix.nnz, bool))
        links = (links + links.T).tocsr()
        degree = np.diff(links.indptr)
        hub = degree > _HUB * max(degree.mean(), 1)
        rest = np.flatnonzero(~hub)
        narrow = sparse.csgraph.reverse_cuthill_mckee(links[rest][:, rest], symmetric_mode=True)
        order = np.concatenate([rest[narrow], np.flatnonzero(hub)])
        place = np.argsort(order)
        # A stage takes part in each step from that of its earliest neighbour to its own.
        joins = place.copy()
        np.minimum.at(joins, rows_of(links), place[links.indices])
        active = (np.bincount(joins, minlength=len(order)) - 1.0).cumsum()
        return order, active @ active, 2 * active.sum()

    @property
    def work(self) -> float:
        return self._band[1]

    @property
    def affordable(self) -> bool:
        return self.work <= _MOST_WORK and self._band[2] <= _MOST_FILL

    @property
    def cheap(self) -> bool:
        return self.affordable and self.work <= _CHEAP * self._matrix.nnz

    def exact(self, M: Any, shift: float) -> Factors:
        return Factors(M, shift, self._band[0], whole=True)

    @cached_property
    def _flow(self) -> Array:
        """An order in which most transitions lead to a later stage."""
        M, cycle = self._matrix, Cycle(self._matrix)
        target = rows_of(M)

        def backward(order: Array) -> int:
            place = np.argsort(order)
            return int(np.count_nonzero(place[target] < place[M.indices]))

        # SciPy numbers the classes along the flow. Only speed depends on that.
        within = (np.arange(M.shape[0]), cycle.depth)
        return min((np.lexsort((key, cycle.label)) for key in within), key=backward)

    def sweep(self, M: Any, shift: float) -> Factors:
        """Gauss-Seidel: no fill, and exact along a chain of stages however long."""
        return Factors(M, shift, self._flow, whole=False)


def krylov(apply: Callable[[Array], Array], b: Array, accuracy: float, cycles: int = 1) -> Array:
    """GMRES's best try at `apply(x) = b`. The caller checks it."""
    size = np.abs(b).max()
    if not 0 < size < np.inf:
        return b
    system = LinearOperator((len(b), len(b)), apply, dtype=float)
    return size * gmres(system, b / size, rtol=accuracy, restart=_KRYLOV_STEPS, maxiter=cycles)[0]
