"""The non-negative eigenvectors of λ, with exact zeros and accurate small elements.

With one element fixed at 1, the rest solve a system in λI - A that lacks that stage's row and
column. It is a non-singular M-matrix whatever the other eigenvalues do, so this works where the
full eigenvector matrix is singular or ill-conditioned.
"""

from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import diagonal, inverse, restrict, times
from bridge.stats.numerics.spectrum import Spectrum

# A vector that a change of λ in its last digit would move by more than this gets more digits.
_WORST_ERROR = 1e-10


class Vector(NamedTuple):
    """Unscaled (k, n) values; NaN where they would be unreliable."""

    values: Array
    unique: Array


def perron_vectors(spectrum: Spectrum) -> tuple[Vector, Vector]:
    """The right and the left eigenvector.

    Of several classes that grow at λ, only those that feed no other have a non-negative right
    eigenvector, and only those that no other feeds have a left one.
    """
    if hasattr(spectrum, "vectors"):  # large models and the kernel have their own way
        return spectrum.vectors()
    graph, dominant = spectrum.graph, spectrum.dominant
    feeds = graph.reach & ~graph.same_class & dominant[:, :, None] & dominant[:, None, :]
    last, first = dominant & ~feeds.any(axis=1), dominant & ~feeds.any(axis=2)
    w, v = _anchored(spectrum, last, slice(None))
    if (tied := ~spectrum.simple).any():
        v[tied] = _anchored(spectrum, first, tied)[1]
    return (
        Vector(w, (last & graph.is_first).sum(axis=1) == 1),
        Vector(v, (first & graph.is_first).sum(axis=1) == 1),
    )


def _anchored(spectrum: Spectrum, anchor: Array, rows: Array | slice) -> tuple[Array, Array]:
    """Both vectors of one `anchor` class, with the other classes that grow at λ taken out."""
    root, reach = spectrum.root[rows], spectrum.graph.reach[rows]
    model, identity = np.arange(len(root)), np.eye(reach.shape[-1])
    anchor = spectrum.graph.same_class[rows][model, anchor[rows].argmax(axis=1)]
    A = spectrum.matrix[rows] / np.where(root > 0, root, 1)[:, None, None]

    # Just above λ the resolvent's diagonal is proportional to v_i w_i. Fixing the stage where
    # that is largest leaves the best-conditioned system.
    weight = diagonal(inverse((1 + 1e-6) * identity - restrict(A, anchor)))
    pivot = np.where(anchor, weight, -np.inf).argmax(axis=1)
    fixed = identity[pivot]
    free = (anchor | ~spectrum.dominant[rows]) & (fixed == 0)
    G = inverse(identity - restrict(A, free))
    right, left = free & reach[model, :, pivot], free & reach[model, pivot, :]
    w, w_sure = _solve(A, G, fixed, right)
    v, v_sure = _solve(A.swapaxes(1, 2), G.swapaxes(1, 2), fixed, left)
    for i in np.flatnonzero(~(w_sure & v_sure)):
        M = spectrum.matrix[rows][i]
        w[i], v[i] = _polish(M, G[i], (w[i], v[i]), (right[i], left[i]))
    return w, v


def _solve(A: Array, G: Array, fixed: Array, free: Array) -> tuple[Array, Array]:
    # The second round is iterative refinement, which makes each element accurate in itself.
    x = fixed
    for _ in range(2):
        x = x + np.where(free, times(G, np.where(free, times(A, x) - x, 0)), 0)
    drift = np.finfo(float).eps * np.abs(times(G, x))
    return x, (~free | (drift <= _WORST_ERROR * x)).all(axis=1)


def _polish(A: Array, G: Array, vectors: tuple[Array, Array], free: tuple[Array, Array]) -> Array:
    """Newton's method for one model, with residuals in 50 digits; NaN if it does not converge.

    Another eigenvalue lies so near λ that the binary rounding of the entries shows, so they are
    taken as the decimals that they print as.
    """
    if not np.isfinite(vectors).all():
        return np.full((2, len(A)), np.nan)
    decimals = np.vectorize(lambda x: Decimal(repr(float(x))), otypes=[object])
    with localcontext(Context(prec=50, traps=[])):
        M, x = decimals(A), decimals(vectors)
        for _ in range(12):
            growth = x[1] @ (M @ x[0]) / (x[1] @ x[0])
            residual = (np.array([M @ x[0], x[1] @ M]) / growth - x).astype(float) * free
            step = np.array([G @ residual[0], residual[1] @ G]) * free
            x = x + decimals(step)
            if (np.abs(step) <= 1e-15 * x.astype(float)).all():
                return x.astype(float)
    return np.full((2, len(A)), np.nan)
