"""Survival as an absorbing Markov chain."""

from functools import cached_property

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.graph import Graph
from bridge.stats.numerics.linear import column_sums, inverse, restrict
from bridge.stats.numerics.spectrum import Spectrum

# Survival this close to 1 is 1 written with rounded entries, such as 0.3333333333 three times.
ROUNDING = 1e-9


def mortality(U: Array) -> Array:
    """(k, n): 1 - survival. Entries that sum to 1 in decimals can miss it in binary."""
    death = 1 - U.sum(axis=1)
    return np.where(np.abs(death) > 1e-14, death, 0.0)


class Chain:
    """The chain of a (k, n, n) survival matrix.

    `immortal` (k, n) marks the classes that a cohort never leaves for good. `visits` is
    N = (I - U)⁻¹ without them: the expected steps in stage i from stage j, which is right
    wherever no immortal stage lies on the way.
    """

    def __init__(self, U: Array) -> None:
        self.U = U
        self.graph = Graph(U)
        self.immortal = np.zeros(U.shape[:2], bool)
        identity = np.eye(U.shape[-1])
        # A class grows no faster than its largest column sum, which spares most an eigenproblem.
        doubtful = (column_sums(U * self.graph.same_class) >= 1 - ROUNDING).any(axis=1)
        if doubtful.any():
            self.immortal[doubtful] = Spectrum(U[doubtful]).radius >= 1 - ROUNDING
        N = inverse(identity - restrict(U, ~self.immortal))
        self.visits = np.where(self.graph.reach, restrict(N, ~self.immortal), 0.0)

    @cached_property
    def death(self) -> Array:
        return mortality(self.U)

    @cached_property
    def above_one(self) -> Array:
        """(k, n): stages from which more than all survive."""
        return column_sums(self.U) > 1 + ROUNDING
