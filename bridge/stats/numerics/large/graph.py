"""The life cycle of a large model, by searches in place of a table of all paths."""

from collections.abc import Iterator
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from bridge.stack.variables import Array
from bridge.stats.numerics.graph import Graph
from bridge.stats.numerics.sparse import Sparse, compressed, each, rows_of, with_values

# Bits held at once while counting the stages that each class leads to.
_BITS = 2**31


def searched(links: Any, stages: Array) -> Array:
    """These stages, and all that the rows of `links` lead to from them."""
    n, seeds = len(stages), np.flatnonzero(stages)
    if len(seeds) in (0, n):
        return stages.copy()
    # One more stage leads to all the seeds.
    targets = np.concatenate([links.indices, seeds], dtype=np.int32)
    starts = np.append(links.indptr, len(targets)).astype(np.int32)
    wider = csr_array((np.ones(len(targets)), targets, starts), shape=(n + 1, n + 1))
    found = np.zeros(n + 1, bool)
    found[csgraph.breadth_first_order(wider, n, return_predecessors=False)] = True
    return found[:n]


class Cycle:
    """The graph of one CSR matrix. `label` numbers each stage's class."""

    def __init__(self, M: Any) -> None:
        self.matrix = M
        self.count, self.label = csgraph.connected_components(M, connection="strong")

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T.tocsr()

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.label)

    @cached_property
    def members(self) -> Array:
        """The stages, class after class."""
        return np.argsort(self.label, kind="stable")

    @cached_property
    def offsets(self) -> Array:
        """Where each class begins in `members`."""
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def roots(self) -> Array:
        """The first stage of each class."""
        return self.members[self.offsets]

    def stages(self, label: int) -> Array:
        return self.members[self.offsets[label] :][: self.sizes[label]]

    def inner(self, M: Any) -> Any:
        """A CSR matrix without its cells between classes."""
        if self.count == 1:
            return M
        same = self.label[rows_of(M)] == self.label[M.indices]
        return compressed(with_values(M, np.where(same, M.data, 0)))

    @cached_property
    def depth(self) -> Array:
        """The fewest steps to each stage from the first of its class."""
        links = abs(self.inner(self.transposed))
        steps = csgraph.dijkstra(links, indices=self.roots, unweighted=True, min_only=True)
        return steps.astype(np.int64)

    @cached_property
    def period(self) -> Array:
        period = (np.bincount(self.label, self.matrix.diagonal() != 0) > 0).astype(np.int64)
        if ((period == 0) & (self.sizes > 1)).any():
            inner = self.inner(self.matrix)
            target, source = rows_of(inner), inner.indices
            np.gcd.at(period, self.label[source], self.depth[source] + 1 - self.depth[target])
        return period[self.label]

    @cached_property
    def _feeds(self) -> list[tuple[int, list[int]]]:
        """Each class with those that it feeds, which come before it."""
        source, target = self.label[self.matrix.indices], self.label[rows_of(self.matrix)]
        apart = source != target
        links = csr_array(
            (np.ones(apart.sum()), (source[apart], target[apart])), shape=(self.count,) * 2
        )
        fed = dict(enumerate(part.tolist() for part in np.split(links.indices, links.indptr[1:-1])))
        return [(label, fed[label]) for label in TopologicalSorter(fed).static_order()]

    def greatest_ahead(self, values: Array) -> Array:
        best = np.maximum.reduceat(values[self.members], self.offsets).tolist()
        for label, fed in self._feeds:
            best[label] = max([best[label], *(best[other] for other in fed)])
        return np.array(best)[self.label]

    def count_ahead(self) -> Array:
        counts = np.zeros(self.count, np.int64)
        for bits in self._own_bits():
            for label, fed in self._feeds:
                for other in fed:
                    bits[label] |= bits[other]
            counts += [own.bit_count() for own in bits]
        return counts[self.label]

    def _own_bits(self) -> Iterator[list[int]]:
        """Each class's stages as the bits of an integer, for one stretch of `members` at a time."""
        width = _BITS // self.count
        for begin in range(0, len(self.label), width):
            low = (self.offsets - begin).clip(0, width).tolist()
            high = (self.offsets + self.sizes - begin).clip(0, width).tolist()
            yield [((1 << b - a) - 1) << a for a, b in zip(low, high, strict=True)]


class LargeGraph(Graph):
    """`reach` and `same_class` have a cell for each pair of stages, so only a dense M has them."""

    def __init__(self, M: Any) -> None:
        self._matrix, self.n = M, M.shape[-1]
        self.cycles = [Cycle(one.astype(float, copy=False)) for one in each(M)]

    @cached_property
    def arcs(self) -> Array:
        return np.asarray(self._matrix) != 0

    @cached_property
    def first(self) -> Array:
        return np.stack([cycle.roots[cycle.label] for cycle in self.cycles])

    @cached_property
    def irreducible(self) -> Array:
        return np.array([cycle.count == 1 for cycle in self.cycles])

    @cached_property
    def period(self) -> Array:
        return np.stack([cycle.period for cycle in self.cycles])

    @property
    def depth(self) -> Array:
        return np.stack([cycle.depth for cycle in self.cycles])

    def _with(self, values: Any) -> Iterator[tuple[Cycle, Any]]:
        return zip(self.cycles, values, strict=True)

    def downstream(self, stages: Array) -> Array:
        return np.stack([searched(cycle.transposed, own > 0) for cycle, own in self._with(stages)])

    def upstream(self, stages: Array) -> Array:
        return np.stack([searched(cycle.matrix, own > 0) for cycle, own in self._with(stages)])

    def within(self, M: Any) -> Any:
        if not isinstance(M, Sparse):
            return M * (self.first[:, :, None] == self.first[:, None, :])
        return Sparse(cycle.inner(own) for cycle, own in self._with(M.parts))

    def greatest_ahead(self, values: Array) -> Array:
        return np.stack([cycle.greatest_ahead(own) for cycle, own in self._with(values)])

    def count_ahead(self) -> Array:
        return np.stack([cycle.count_ahead() for cycle in self.cycles])
