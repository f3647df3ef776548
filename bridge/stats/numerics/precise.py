"""More digits, for the rare matrix that double precision cannot handle. One matrix at a time.

Entries are taken as the decimals that they print as.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np

from bridge.stack.variables import Array

# Beyond this, exact arithmetic takes more than seconds.
MOST_STAGES = 120
# FLINT's precision is one setting for the whole process.
_LOCK = threading.RLock()


@contextmanager
def more_digits() -> Iterator[Any]:
    """Within this, arithmetic on the numbers that this module returns has 120 digits."""
    import flint

    with _LOCK, flint.ctx.workprec(400):
        yield flint


def _rational(flint: Any, M: Array) -> Any:
    values = M.ravel().tolist()
    cells = [flint.fmpq(*Decimal(repr(x)).as_integer_ratio()) if x else 0 for x in values]
    return flint.fmpq_mat(*M.shape, cells)


def _roots(flint: Any, M: Array) -> list[Any]:
    found = _rational(flint, M).charpoly().numer().complex_roots()
    return [root for root, repeats in found for _ in range(repeats)]


def exact_eigenvalues(M: Array) -> Array:
    """The roots of the exact characteristic polynomial, with their repeats."""
    with more_digits() as flint:
        return np.array([complex(root.mid()) for root in _roots(flint, M)])


def log_damping_ratio(M: Array) -> float:
    """log(λ / |λ₂|), which keeps its digits where the ratio is next to 1."""
    with more_digits() as flint:
        *_, second, first = sorted(abs(root).mid() for root in _roots(flint, M))
        return float((first / second).log())


def reduced_resolvent(M: Array, near: complex) -> tuple[Array, Array]:
    """P = u vᵀ / v·u and the group inverse of zI - M, for the simple eigenvalue z next to `near`.

    Both are arrays of FLINT's complex numbers.
    """
    with more_digits() as flint:
        z = min(_roots(flint, M), key=lambda root: abs(complex(root.mid()) - near)).mid()
        one = flint.acb_mat(_rational(flint, np.eye(len(M))))
        shifted = one * z - flint.acb_mat(_rational(flint, M))
        offset = flint.arb(1e-60 * M.max())
        P = (shifted + one * offset).mid().solve(one, algorithm="approx") * offset
        D = (shifted + P).mid().solve(one, algorithm="approx") - P
        return np.array(P.mid().tolist()), np.array(D.mid().tolist())


def rounded(values: Any, scale: float) -> Array:
    """FLINT's numbers as real floats. What is tiny beside `scale` was an exact zero."""
    found = np.asarray(values).astype(complex).real
    return np.where(np.abs(found) > 1e-40 * scale, found, 0.0)
