"""Eigenvalues and eigenvectors beyond the dominant ones."""

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import diagonal, dot, inverse, left_times, times

# Moduli this close, as a share of λ, are equal.
SAME_MODULUS = 1e-10
# Terms may be this much larger than their sum, which leaves about ten digits.
_CANCELLATION = 1e6


def mode_order(values: Array) -> Array:
    """(k, n) positions by falling modulus, then real part, then imaginary part. So λ is first."""
    modulus = np.abs(values)
    by_size = np.argsort(-modulus, axis=1)
    falling = np.take_along_axis(modulus, by_size, axis=1)
    drops = -np.diff(falling, axis=1, prepend=falling[:, :1]) > SAME_MODULUS * falling
    rank = np.empty_like(by_size)
    np.put_along_axis(rank, by_size, drops.cumsum(axis=1), axis=1)
    return np.lexsort((-values.imag, -values.real, rank), axis=1)


def decompose(M: Array) -> tuple[Array, Array, Array, Array]:
    """M = W diag(values) V with V = W⁻¹, and where that is reliable. M has a radius of 1 or 0.

    Each column of W has moduli that sum to 1, and its largest element real and positive.
    """
    values, W = (x.astype(complex) for x in np.linalg.eig(M))
    order = mode_order(values)
    values, W = np.take_along_axis(values, order, 1), np.take_along_axis(W, order[:, None], 2)
    size = np.abs(W)
    # The first of equally large elements, so that rounding does not choose the sign.
    largest = (size >= size.max(axis=1, keepdims=True) * (1 - 1e-9)).argmax(axis=1)
    lead = np.take_along_axis(W, largest[:, None], 1)
    W = W * (np.abs(lead) / lead) / size.sum(axis=1, keepdims=True)
    V = inverse(W)

    # Errors are weighed against the size of the population that descends from each stage.
    scale = inverse(2 * np.eye(M.shape[-1]) - M).sum(axis=1)
    terms = np.abs(V).sum(axis=1)
    residual = np.abs((W * values[:, None]) @ V - M).sum(axis=1)
    reliable = ((terms <= _CANCELLATION * scale) & (residual <= 1e-9 * scale)).all(axis=1)
    return values, W, V, reliable


def projector(M: Array, reach: Array, value: Array, gap: Array) -> Array:
    """u vᵀ / v·u of a simple eigenvalue that is `gap` from the nearest, by inverse iteration.

    It needs no other eigenvector, so it does not matter if they are defective. u is exactly zero
    outside the stages that the eigenvalue's class leads to, and v outside those that lead to it.
    """
    shift, identity = 1e-6 * gap[:, None, None], np.eye(M.shape[-1])
    G = inverse((value[:, None, None] + shift) * identity - M) * shift
    pivot, models = np.abs(diagonal(G)).argmax(axis=1), np.arange(len(M))
    u = v = identity[pivot]
    for _ in range(5):
        u = np.where(reach[models, :, pivot], times(G, u), 0)
        v = np.where(reach[models, pivot, :], left_times(v, G), 0)
    return u[:, :, None] * v[:, None, :] / dot(u, v)[:, None, None]
