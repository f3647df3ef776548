"""Batched linear algebra in which one bad matrix does not stop the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.sparse import Sparse


def _each_or_nan(function: Callable[[Array], Array], M: Array, shape: tuple[int, ...]) -> Array:
    """NumPy raises for the whole batch, so halve it until the culprits stand alone."""
    try:
        return function(M)
    except np.linalg.LinAlgError:
        if len(M) == 1:
            return np.full((1, *shape), np.nan)
        halves = np.array_split(M, 2)
        return np.concatenate([_each_or_nan(function, half, shape) for half in halves])


def inverse(M: Array) -> Array:
    """(k, n, n) inverses; NaN where singular."""
    return _each_or_nan(np.linalg.inv, M, M.shape[1:])


def solve(M: Array, b: Array) -> Array:
    """(k, n) solutions of M x = b; NaN where singular."""
    try:
        return np.linalg.solve(M, b[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return times(inverse(M), b)


def eigenvalues(M: Array) -> Array:
    """(k, n) eigenvalues; NaN where they cannot be found."""
    return _each_or_nan(np.linalg.eigvals, M, M.shape[2:])


def times(M: Array, x: Array) -> Array:
    """M x for each model."""
    return (M @ x[..., None])[..., 0]


def left_times(x: Array, M: Array) -> Array:
    """xᵀ M for each model."""
    return (x[..., None, :] @ M)[..., 0, :]


def dot(x: Array, y: Array) -> Array:
    return np.einsum("...i,...i->...", x, y, dtype=np.result_type(x, y, np.intp))


def column_sums(M: Array) -> Array:
    """Several times faster than `sum` along so short an axis."""
    return M.sum(axis=1) if isinstance(M, Sparse) else np.einsum("...ij->...j", M)


def greatest(x: Array) -> Array:
    """(k,) the largest of each row. For many short rows, NumPy is far faster across them."""
    return np.ascontiguousarray(x.T).max(axis=0) if len(x) > 100 else x.max(axis=1)


def diagonal(M: Array) -> Array:
    return M.diagonal(axis1=-2, axis2=-1)


def restrict(M: Array, keep: Array) -> Array:
    """M with the rows and columns of all other stages zeroed."""
    if isinstance(M, Sparse):
        return M if keep.all() else M.by_cell(lambda k, i, j, x: x * (keep[k, i] & keep[k, j]))
    return np.where(keep[:, :, None] & keep[:, None, :], M, 0.0)


def among(M: Array, stages: Array) -> Any:
    """The rows and columns at these positions, the same for every model."""
    if isinstance(M, Sparse):
        return Sparse(part[stages][:, stages] for part in M.parts)
    return M[:, stages[:, None], stages]


def masked(M: Array, keep: Array) -> Array:
    """M with zeros outside a mask that broadcasts against it."""
    if isinstance(M, Sparse):
        return M.combined(lambda values, kept: np.where(kept, values, 0.0), keep)
    return np.where(keep, M, 0.0)


def cells_where(M: Array, test: Callable[[Array, Array], Array]) -> Array:
    """M with zeros but where `test(row, column)` holds."""
    if isinstance(M, Sparse):
        return M.by_cell(lambda _, i, j, values: np.where(test(i, j), values, 0.0))
    stages = np.arange(M.shape[-1])
    return np.where(test(stages[:, None], stages), M, 0.0)


def outer(x: Array, y: Array, like: Array, function: np.ufunc = np.multiply) -> Array:
    """x yᵀ, or another function of xᵢ and yⱼ. If `like` is sparse, only in its cells."""
    if isinstance(like, Sparse):
        return like.by_cell(lambda k, i, j, _: function(x[k, i], y[k, j]))
    if function is np.multiply and len(x) > 100:  # faster along such short axes
        return np.einsum("ki,kj->kij", x, y)
    return function(x[:, :, None], y[:, None, :])


def all_finite(M: Array) -> Array:
    """(k,) whether no cell is missing or infinite."""
    if isinstance(M, Sparse):
        return np.array([np.isfinite(part.data).all() for part in M.parts])
    return np.isfinite(M).all(axis=(1, 2))


def touches_first(M: Array) -> Array:
    """(k,) whether the first row or the first column has a cell that is not zero."""
    if isinstance(M, Sparse):
        return np.array([part.indptr[1] > 0 or (part.indices == 0).any() for part in M.parts])
    return M[:, 0].any(axis=1) | M[:, :, 0].any(axis=1)


def weighted_sum(weights: Array, M: Array) -> Any:
    """One matrix from k. A lone sparse matrix is a batch of one: see `alone`."""
    if isinstance(M, Sparse):
        return Sparse([sum(weight * part for weight, part in zip(weights, M.parts, strict=True))])
    return np.tensordot(weights, M, 1)


def alone(M: Array) -> Array:
    """One matrix as a batch."""
    return M if isinstance(M, Sparse) else M[None]
