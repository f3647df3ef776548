"""Batched linear algebra in which one bad matrix does not stop the rest."""

from collections.abc import Callable

import numpy as np

from bridge.stack.variables import Array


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
    return np.einsum("...ij->...j", M)


def diagonal(M: Array) -> Array:
    return M.diagonal(axis1=-2, axis2=-1)


def restrict(M: Array, keep: Array) -> Array:
    """M with the rows and columns of all other stages zeroed."""
    return np.where(keep[:, :, None] & keep[:, None, :], M, 0.0)
