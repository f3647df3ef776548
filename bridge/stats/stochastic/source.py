"""Where the matrices of a simulation come from, step by step and for many runs at once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import among, weighted_sum
from bridge.stats.numerics.sparse import SMALL, Sparse
from bridge.stats.stochastic.order import Order

# OpenBLAS gives larger products to several threads, which on a busy machine is far slower.
_ONE_THREAD = 2**18


def rows_times(x: Array, M: Array) -> Array:
    """x @ M, in pieces for one thread if M is small."""
    size = _ONE_THREAD // max(M.size, 1)
    if not 16 <= size < len(x):
        return x @ M
    result = np.empty((len(x), M.shape[1]))
    for first in range(0, len(x), size):
        np.matmul(x[first : first + size], M, out=result[first : first + size])
    return result


class Table:
    """(k, n, n) matrices, of which each run uses one."""

    def __init__(self, values: Array) -> None:
        self.values = values

    @cached_property
    def _side_by_side(self) -> Array:
        return np.ascontiguousarray(self.values.reshape(-1, self.values.shape[-1]).T)

    @cached_property
    def arcs(self) -> Array:
        return self.values.any(axis=0)

    def column(self, stage: int) -> tuple[Array, Array]:
        """The stages that this one can lead to, and (k, those stages) entries."""
        rows = np.flatnonzero(self.arcs[:, stage])
        return rows, self.values[:, rows, stage]

    def times(self, x: Array, index: Array | None) -> Array:
        """Each row of x times its matrix. Without an index there is a matrix for each row."""
        k, n = self.values.shape[:2]
        if index is None:
            return np.einsum("rij,rj->ri", self.values, x)
        if k * n <= 128:
            # One large product, most of it thrown away, beats many small ones.
            every = rows_times(x, self._side_by_side).reshape(-1, n)
            return every.take(index + np.arange(0, len(every), k), axis=0)
        if n <= 16:
            return np.einsum("rij,rj->ri", self.values.take(index, axis=0), x)
        result = np.empty_like(x)
        for each in np.unique(index):
            result[index == each] = rows_times(x[index == each], self.values[each].T)
        return result


class SparseTable(Table):
    values: Any

    def times(self, x: Array, index: Array | None) -> Array:
        result = np.empty_like(x)
        for each in np.unique(np.asarray(index)):
            result[index == each] = (self.values.parts[each] @ x[index == each].T).T
        return result

    @cached_property
    def _columns(self) -> tuple[Any, Array]:
        """The cells that any matrix has, column by column, and each matrix's entries in them."""
        cells = weighted_sum(np.ones(len(self.values)), self.values).parts[0].tocsc()
        at = cells.indices, np.arange(cells.shape[1]).repeat(np.diff(cells.indptr))
        return cells, np.array([part[at] if cells.nnz else [] for part in self.values.parts])

    def column(self, stage: int) -> tuple[Array, Array]:
        cells, entries = self._columns
        own = slice(*cells.indptr[stage : stage + 2])
        return cells.indices[own], entries[:, own]


@dataclass(frozen=True)
class Draw:
    """One step's matrices: "A", and if asked for "U" and "R" (reproduction)."""

    tables: Mapping[str, Table]
    index: Array | None

    def times(self, name: str, x: Array) -> Array:
        return self.tables[name].times(x, self.index)

    def column(self, name: str, stage: int) -> tuple[Array, Array]:
        """The stages that this one can lead to, and (runs, those stages) entries."""
        rows, entries = self.tables[name].column(stage)
        return rows, entries if self.index is None else entries[self.index]


class Source(Protocol):
    """Anything that can go to a worker and draw matrices there."""

    @property
    def cells_per_run(self) -> int:
        """About how many numbers a step holds for each run."""

    def mean(self, name: str = "A") -> Array: ...

    def typical(self) -> Array:
        """A matrix near the mean that has every transition that occurs."""

    def draws(self, generator: np.random.Generator, runs: int) -> Iterator[Draw]: ...

    def within(self, stages: Array) -> "Source":
        """A among these positions alone."""


@dataclass(frozen=True)
class Chosen:
    """Whole matrices, chosen in some order."""

    matrices: Mapping[str, Array]
    order: Order

    @property
    def cells_per_run(self) -> int:
        return max(256, 4 * self.matrices["A"].shape[-1], len(self.order.shares))

    def mean(self, name: str = "A") -> Array:
        return weighted_sum(self.order.shares, self.matrices[name])

    def typical(self) -> Array:
        return self.mean()

    @cached_property
    def _tables(self) -> dict[str, Table]:
        kind = SparseTable if isinstance(self.matrices["A"], Sparse) else Table
        return {name: kind(values) for name, values in self.matrices.items()}

    def draws(self, generator: np.random.Generator, runs: int) -> Iterator[Draw]:
        return (Draw(self._tables, index) for index in self.order.draws(generator, runs))

    def within(self, stages: Array) -> "Chosen":
        return Chosen({"A": part_of(self.matrices["A"], stages)}, self.order)


def part_of(A: Array, stages: Array) -> Array:
    """The matrices among these stages: dense if they are few."""
    own = among(A, stages)
    return own.dense() if isinstance(own, Sparse) and len(stages) <= SMALL else own
