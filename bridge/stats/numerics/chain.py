"""Survival as an absorbing Markov chain."""

from functools import cached_property

import numpy as np

from bridge.stack.rounding import ROUNDING, settled
from bridge.stack.variables import Array
from bridge.stats.numerics.graph import Graph
from bridge.stats.numerics.linear import column_sums, diagonal, inverse, restrict
from bridge.stats.numerics.spectrum import Spectrum

__all__ = ["ROUNDING", "Chain", "mortality"]


def mortality(U: Array) -> Array:
    """(k, n): 1 - survival. Entries that sum to 1 in decimals can miss it in binary."""
    death = 1 - U.sum(axis=1)
    return np.where(np.abs(death) > 1e-14, death, 0.0)


def _immortal(U: Array, graph: Graph) -> Array:
    """Bounds on each class's growth rate spare nearly all models an eigenproblem.

    A lone stage grows at its stasis. A class dies out if the columns of any power sum to below 1.
    """
    immortal = diagonal(U) >= 1 - ROUNDING
    within = U * graph.same_class
    rows = np.flatnonzero((column_sums(within) >= 1 - ROUNDING).any(axis=1))
    if not len(rows):
        return immortal
    power = within[rows]
    for _ in range(6):
        power = power @ power
    alone = column_sums(graph.same_class[rows].astype(np.intp)) == 1
    rows = rows[~(alone | (column_sums(power) < 1 - 100 * ROUNDING)).all(axis=1)]
    if len(rows):
        immortal[rows] = Spectrum(U[rows]).radius >= 1 - ROUNDING
    return immortal


class Chain:
    """The chain of a (k, n, n) survival matrix.

    `immortal` (k, n) marks the classes that a cohort never leaves for good. `visits` is
    N = (I - U)⁻¹ without them: the expected steps in stage i from stage j, which is right
    wherever no immortal stage lies on the way.
    """

    def __init__(self, U: Array) -> None:
        self.U = U = settled(U)
        self.graph = Graph(U)
        self.immortal = _immortal(U, self.graph)
        N = inverse(np.eye(U.shape[-1]) - restrict(U, ~self.immortal))
        self.visits = np.where(self.graph.reach, restrict(N, ~self.immortal), 0.0)

    @cached_property
    def death(self) -> Array:
        return mortality(self.U)

    @cached_property
    def above_one(self) -> Array:
        """(k, n): stages from which more than all survive."""
        return column_sums(self.U) > 1 + ROUNDING
