"""Sparse matrices that stand in for a (k, n, n) array, and the rule for what counts as large."""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import Array

# Up to this many stages, decomposing a whole dense matrix is quick.
SMALL = 200


class NeedsDense(BridgeError):
    """What was asked for takes every cell. The engine answers by making the model dense."""

    def __init__(self, message: str = "This needs every cell of a large sparse model.") -> None:
        super().__init__(message)


class Unsolved(BridgeError):
    """No method gave a result that passed its check. The engine answers with NaN."""


def is_large(M: Any) -> bool:
    """Whether (k, n, n) matrices take the methods of `numerics.large`."""
    return type(M) is Sparse or (M.shape[-1] > SMALL and len(M) > 0)


def compressed(M: Any) -> Any:
    """One matrix as a SciPy CSR array without stored zeros. It may share the memory of M."""
    from scipy.sparse import csr_array

    if isinstance(M, np.ndarray):
        # Several times faster than SciPy's own way.
        filled = M != 0
        columns = np.broadcast_to(np.arange(M.shape[1], dtype=np.int32), M.shape)[filled]
        starts = np.r_[0, np.count_nonzero(filled, axis=1).cumsum()].astype(np.int32)
        return csr_array((M[filled], columns, starts), shape=M.shape)
    M = M if isinstance(M, csr_array) else csr_array(M)
    if not (M.has_canonical_format and M.data.all()):
        M = M.copy()
        M.sum_duplicates()
        M.eliminate_zeros()
    return M


def rows_of(M: Any) -> Array:
    """The row of each stored cell of a CSR array."""
    return np.repeat(np.arange(M.shape[0], dtype=M.indices.dtype), np.diff(M.indptr))


def with_values(M: Any, values: Array) -> Any:
    """A CSR array with other values in the same cells."""
    return type(M)((values, M.indices, M.indptr), shape=M.shape)


def each(M: Any) -> list[Any]:
    """The models of a batch, dense or sparse, as CSR arrays."""
    return list(M.parts) if isinstance(M, Sparse) else [compressed(one) for one in M]


class Sparse:
    """k matrices of n stages, with those operations of an array that keep empty cells empty.

    An empty cell is a true zero: it stays 0 when multiplied by NaN. Any other use raises
    NeedsDense.
    """

    __array_ufunc__ = None
    ndim = 3

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts = tuple(map(compressed, parts))
        self.shape = (len(self.parts), *self.parts[0].shape)

    def __len__(self) -> int:
        return len(self.parts)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise NeedsDense

    def dense(self) -> Array:
        return np.stack([part.toarray() for part in self.parts])

    def __getitem__(self, models: Array | slice | list[int]) -> "Sparse":
        if isinstance(models, tuple | int):
            raise NeedsDense
        return Sparse(self.parts[i] for i in np.arange(len(self))[models])

    def swapaxes(self, *_: int) -> "Sparse":
        return Sparse(part.T for part in self.parts)

    def mapped(self, function: Callable[[Array], Array]) -> "Sparse":
        """A function of each stored value."""
        return Sparse(with_values(part, function(part.data)) for part in self.parts)

    def by_cell(self, function: Callable[[int, Array, Array, Array], Array]) -> "Sparse":
        """New values from `function(model, rows, columns, values)`."""
        return Sparse(
            with_values(part, function(model, rows_of(part), part.indices, part.data))
            for model, part in enumerate(self.parts)
        )

    def combined(self, function: Callable[[Any, Any], Any], other: Any) -> "Sparse":
        """`function` of each stored value, and of what an array that broadcasts has there."""
        if np.ndim(other) == 0:
            return self.mapped(lambda values: function(values, other))
        spread = np.broadcast_to(other, self.shape)
        return self.by_cell(lambda model, i, j, values: function(values, spread[model][i, j]))

    def _paired(self, function: Callable[[Any, Any], Any], other: Any) -> "Sparse":
        if not isinstance(other, Sparse):
            raise NeedsDense
        count = max(len(self), len(other))
        left, right = (M.parts * (count // len(M)) for M in (self, other))
        return Sparse(function(a, b) for a, b in zip(left, right, strict=True))

    def _compared(self, relation: Callable[[Any, Any], Any], other: Any) -> "Sparse":
        if isinstance(other, Sparse):
            return self._paired(relation, other)
        if np.any(relation(0, other)):
            raise NeedsDense
        return self.combined(relation, other)

    def __add__(self, other: Any) -> "Sparse":
        return self._paired(operator.add, other)

    def __sub__(self, other: Any) -> "Sparse":
        return self._paired(operator.sub, other)

    def __mul__(self, other: Any) -> "Sparse":
        if isinstance(other, Sparse):
            return self._paired(operator.mul, other)
        return self.combined(operator.mul, other)

    __rmul__ = __and__ = __mul__
    __or__ = __add__

    def __truediv__(self, other: Any) -> "Sparse":
        return self.combined(operator.truediv, other)

    def __pow__(self, exponent: int) -> "Sparse":
        return self.mapped(lambda values: values**exponent)

    def __abs__(self) -> "Sparse":
        return self.mapped(np.abs)

    def __gt__(self, other: Any) -> "Sparse":
        return self._compared(operator.gt, other)

    def __lt__(self, other: Any) -> "Sparse":
        return self._compared(operator.lt, other)

    def __ne__(self, other: Any) -> "Sparse":  # type: ignore[override]
        return self._compared(operator.ne, other)

    def __matmul__(self, x: Any) -> Array:
        return np.stack([part @ own for part, own in self._with(np.asarray(x))])

    def __rmatmul__(self, x: Array) -> Array:
        return np.stack([own @ part for part, own in self._with(x)])

    def _with(self, x: Array) -> Iterable[tuple[Any, Array]]:
        """A lone vector goes with every model."""
        return zip(self.parts, [x] * len(self) if x.ndim == 1 else x, strict=True)

    def diagonal(self, **_: int) -> Array:
        return np.stack([part.diagonal() for part in self.parts])

    def sum(self, axis: int | tuple[int, int]) -> Array:
        """Over the rows (1 or -2), the columns (2 or -1), or both."""
        if isinstance(axis, tuple):
            return np.array([part.data.sum() for part in self.parts])
        ones = np.ones(self.shape[1])
        return np.stack([ones @ M if axis in (1, -2) else M @ ones for M in self.parts])

    def any(self, axis: int | tuple[int, int] | None = None) -> Any:
        if axis is None or isinstance(axis, tuple):
            filled = np.array([part.nnz > 0 for part in self.parts])
            return filled.any() if axis is None else filled
        return self.mapped(lambda values: np.ones(len(values))).sum(axis) > 0

    def min(self, initial: float = 0) -> Any:
        return np.min([part.data.min(initial=initial) for part in self.parts])

    def max(self, initial: float = 0) -> Any:
        return np.max([part.data.max(initial=initial) for part in self.parts])
