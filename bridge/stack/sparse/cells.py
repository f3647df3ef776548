"""The stored cells of a run of matrices, and the index arithmetic on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bridge import limits
from bridge.stack.variables import Array


class Cells(NamedTuple):
    """Matrices end to end, each row by row. The arrays are shared, and never changed."""

    # Where each matrix begins, and where the last ends.
    edges: Array
    # The places of the stored cells, rising, and their values.
    places: Array
    values: Array
    # For each matrix, the value of its other cells: 0, or NaN if the whole matrix is unknown.
    fill: Array

    @property
    def counts(self) -> Array:
        """How many cells each matrix stores."""
        return np.diff(np.searchsorted(self.places, self.edges))

    def located(self) -> tuple[Array, Array]:
        """The matrix of each stored cell, and its place within that matrix."""
        owners = np.repeat(np.arange(len(self.fill)), self.counts)
        return owners, self.places - self.edges[owners]

    def at(self, places: Array) -> Array:
        """The values at any places."""
        if places is self.places:
            return self.values
        rest = self.fill[np.searchsorted(self.edges, places, "right") - 1]
        if not len(self.places):
            return rest
        found = np.minimum(np.searchsorted(self.places, places), len(self.places) - 1)
        return np.where(self.places[found] == places, self.values[found], rest)

    def between(self, begin: int, end: int) -> Array:
        """All the values from one place up to another."""
        check_room(end - begin, self.values.dtype)
        if differs(self.fill, np.zeros((), self.fill.dtype)).any():
            whole = np.repeat(self.fill, np.diff(np.clip(self.edges, begin, end)))
        else:
            whole = np.zeros(end - begin, self.values.dtype)  # untouched pages cost no memory
        part = slice(*np.searchsorted(self.places, [begin, end]))
        whole[self.places[part] - begin] = self.values[part]
        return whole

    def take(self, positions: Array) -> "Cells":
        """Some of the matrices, in any order."""
        if len(positions) == len(self.fill) and (positions == np.arange(len(positions))).all():
            return self
        begin, end = self.edges[:-1][positions], self.edges[1:][positions]
        first = np.searchsorted(self.places, begin)
        counts, edges = np.searchsorted(self.places, end) - first, edges_of(end - begin)
        chosen, shift = spans(first, counts), np.repeat(edges[:-1] - begin, counts)
        return Cells(edges, self.places[chosen] + shift, self.values[chosen], self.fill[positions])

    def moved(self, edges: Array, places: Array, which: Array | slice = slice(None)) -> "Cells":
        """The cells that `which` picks, at new places that all differ."""
        order = np.argsort(places, kind="stable")
        return Cells(edges, places[order], self.values[which][order], self.fill)

    def with_cell(self, place: Any, value: Any) -> "Cells":
        places = union([self.places, np.array([place])])
        values = self.at(places).copy()
        values[np.searchsorted(places, place)] = value
        return Cells(self.edges, places, values, self.fill).pruned()

    def pruned(self) -> "Cells":
        """Without the cells that only repeat the fill."""
        keep = differs(self.values, np.repeat(self.fill, self.counts))
        if keep.all():
            return self
        return Cells(self.edges, self.places[keep], self.values[keep], self.fill)


def differs(a: Array, b: Array) -> Array:
    """Bit by bit, since R's NA and NaN are not the same thing."""
    if a.dtype != np.float64:
        return (a != b) & ((a == a) | (b == b))
    return np.asarray(a).view(np.int64) != np.asarray(b, np.float64).view(np.int64)


def edges_of(lengths: Any) -> Array:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def spans(first: Array, counts: Array) -> Array:
    """The runs of `counts` numbers from each of `first`, end to end."""
    return np.repeat(first - edges_of(counts)[:-1], counts) + np.arange(counts.sum())


def union(places: Sequence[Array]) -> Array:
    """The places of all, rising and each once. If all are the same, they must be so already."""
    if all(np.array_equal(other, places[0]) for other in places[1:]):
        return places[0]
    merged = np.sort(np.concatenate(places), kind="stable")  # which merges sorted runs
    return merged[np.append(True, merged[1:] != merged[:-1])]


def cells_of(flat: Array, edges: Array) -> Cells:
    """The cells worth storing of dense matrices, end to end."""
    fill = np.zeros(len(edges) - 1, flat.dtype)
    stored = differs(flat, np.zeros((), flat.dtype))
    if flat.dtype.kind == "f" and len(flat) and np.isnan(flat[edges[:-1]]).any():
        unknown = np.logical_and.reduceat(np.isnan(flat), edges[:-1])
        fill[unknown] = flat[edges[:-1]][unknown]
        stored = differs(flat, np.repeat(fill, np.diff(edges)))
    places = np.flatnonzero(stored)
    return Cells(edges, places, flat[places], fill)


def joined(parts: Sequence[Cells]) -> Cells:
    """Several runs of matrices, end to end."""
    if len(parts) == 1:
        return parts[0]
    offsets = edges_of(np.array([part.edges[-1] for part in parts]))
    return Cells(
        edges_of(np.concatenate([np.diff(part.edges) for part in parts])),
        np.concatenate([part.places + at for part, at in zip(parts, offsets, strict=False)]),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.fill for part in parts]),
    )


def check_room(count: int, dtype: Any = np.float64, what: str = "This") -> None:
    """Refuse to spell out more cells than a file would be allowed to unpack."""
    needed = int(count) * np.dtype(dtype).itemsize
    if needed > limits.limit("unpacked_bytes"):
        raise limits.Exceeded(
            f"{what} needs every cell of sparse matrices, zeros too: {count:,} cells, or "
            f"{needed / 1e9:,.1f} GB. bridge.to_scipy gives the matrices as they are stored, and "
            "bridge.tidy lists their cells. If you have the memory, set the environment variable "
            f"MPM_BRIDGE_MAX_UNPACKED_BYTES to {needed} or more."
        )
