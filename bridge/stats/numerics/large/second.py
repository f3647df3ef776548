"""The modulus of the second eigenvalue of one large primitive matrix.

No bounds hold it as they do λ. It is found from the right and from the left, with different
rounding, and stands only if the two agree.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from bridge.stack.variables import Array
from bridge.stats.numerics.large.root import Bounded, fastest, shifted
from bridge.stats.numerics.sparse import rows_of, with_values

_AGREE = 1e-9
_BASIS = 40
# Arnoldi's method can miss the outermost of many eigenvalues near a circle. A power spreads them.
_POWER = 25
# Cells multiplied on each side, which take some seconds.
_MOST_WORK, _MOST_RESTARTS = 5e9, 10


def second_modulus(B: Any, right: Bounded, left: Bounded) -> float | None:
    """For a CSR matrix with its two eigenvectors. None if it stays in doubt."""
    if B.shape[0] < 4:
        return None
    # Scaled so that both vectors are alike, which brings the matrix nearest to a normal one.
    scale = (right.exponent - left.exponent) // 2
    S = with_values(B, shifted(B.data / right.root, scale[B.indices] - scale[rows_of(B)]))
    w = right._replace(exponent=right.exponent - scale).vector
    v = left._replace(exponent=left.exponent + scale).vector
    S, v = fastest(S), v / (v @ w)
    most = int(np.clip(_MOST_WORK / (B.nnz * _POWER * _BASIS), 1, _MOST_RESTARTS))
    # One that converges at once stands well apart from the rest.
    for power, restarts in ((1, 1), (_POWER, most)):
        if (one := _largest(_without(S, w, v), len(w), power, restarts)) is None:
            continue
        other = _largest(_without(S.T, v, w), len(w), power, 2 * restarts)
        if other is not None and abs(other - one) <= _AGREE * one and 1e-6 < one < 1:
            return one * right.root
    return None


def _without(S: Any, w: Array, v: Array) -> Callable[[Array], Array]:
    def apply(x: Array) -> Array:
        y = S @ x
        return y - w * (v @ y)

    return apply


def _largest(apply: Callable[[Array], Array], n: int, power: int, restarts: int) -> float | None:
    # A rough value keeps the power within range.
    x, logs = np.random.default_rng(0).normal(size=n), []
    for _ in range(2 * power):
        x = apply(x)
        if not 0 < (size := np.linalg.norm(x)) < np.inf:
            return None
        x = x / size
        logs.append(np.log(size))
    rough = np.exp(np.mean(logs[power:]))

    def powered(x: Array) -> Array:
        for _ in range(power):
            x = apply(x) / rough
        return x

    with suppress(ArpackError):
        operator = LinearOperator((n, n), powered, dtype=float)
        options = {"ncv": min(_BASIS, n), "maxiter": restarts, "tol": 1e-11}
        found = eigs(operator, 1, v0=x, return_eigenvectors=False, **options)
        return float(rough * np.abs(found).max() ** (1 / power))
    return None
