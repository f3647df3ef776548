"""Eigenvalues of non-negative matrices, class by class.

The spectrum of a reducible matrix is the union of those of its classes. Taken whole, an eigenvalue
that two classes share loses half its digits or more; taken apart it loses none.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.graph import Graph
from bridge.stats.numerics.linear import diagonal, eigenvalues

# Classes whose growth rates agree this closely are tied: rounding could explain the difference.
TIE = 1e-12
# Rounding moves a zero eigenvalue of multiplicity d by about 1e-16^(1/d) of the radius.
_SCATTER = 0.1


class Spectrum:
    """`values` (k, n) holds each class's eigenvalues in its stages' places, in no set order.

    `radius` (k, n) is the growth rate of each stage's class, and `root` (k,) the largest: λ.
    """

    def __init__(self, M: Array) -> None:
        self.matrix = M
        self.graph = graph = Graph(M)
        self.radius = diagonal(M).copy()
        self._blocks = []
        for places, blocks in _classes(M, graph):
            found = eigenvalues(blocks)
            self.radius[places] = found.real.max(axis=1, keepdims=True)
            self._blocks.append((places, found))
        self.root = self.radius.max(axis=1)

    @cached_property
    def values(self) -> Array:
        values = diagonal(self.matrix).astype(complex)
        for places, found in self._blocks:
            values[places] = _with_exact_zeros(found)
        return values

    @cached_property
    def dominant(self) -> Array:
        """(k, n): the stages of the classes that grow at λ."""
        return self.radius >= self.root[:, None] * (1 - TIE)

    @cached_property
    def simple(self) -> Array:
        """Only one class grows at λ."""
        return (self.dominant & self.graph.is_first).sum(axis=1) == 1

    @cached_property
    def cyclic(self) -> Array:
        """A class that grows at λ has a period above 1."""
        return (self.dominant & (self.graph.period > 1)).any(axis=1)


def _classes(M: Array, graph: Graph) -> Iterator[tuple[Any, Array]]:
    """The classes of two or more stages, by size: an index into (k, n), and their matrices."""
    if len(M) and graph.n > 1 and graph.reach.all():
        yield slice(None), M
        return
    size = np.einsum("kij->ki", graph.same_class, dtype=np.intp)
    for s in np.flatnonzero(np.bincount(size.ravel())[2:]) + 2:
        model, first = np.nonzero(graph.is_first & (size == s))
        stages = np.nonzero(graph.same_class[model, first])[1].reshape(-1, s)
        model = model[:, None]
        yield (model, stages), M[model[..., None], stages[:, :, None], stages[:, None, :]]


def _with_exact_zeros(values: Array) -> Array:
    """Zero the small eigenvalues if they are only the scatter of a repeated zero.

    Their power sums stay accurate however they scatter, and all vanish only if they are all zero.
    """
    relative = values / np.abs(values).max(axis=1, keepdims=True)
    small = np.abs(relative) < _SCATTER
    zero = small.any(axis=1)
    base = power = np.where(small, relative, 0)
    for _ in range(small.sum(axis=1).max()):
        zero &= np.abs(power.sum(axis=1)) < 1e-15 * values.shape[1]
        if not zero.any():
            return values
        power = power * base
    return np.where(small & zero[:, None], 0, values)
