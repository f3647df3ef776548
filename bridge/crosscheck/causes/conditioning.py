"""How much of a model's answer double precision can lose."""

from typing import Any

import numpy as np
from scipy.linalg import matrix_balance

from bridge.crosscheck.referee.exact import Exact, once
from bridge.stack.variables import Array

# The relative error of one well-conditioned computation: some dozens of roundings.
NOISE = 50 * float(np.finfo(float).eps)
# A first-order bound on a relative error means nothing beyond this.
_LINEAR = 0.05


def first_order(error: Any) -> Any:
    """A relative error, or inf where no digit is safe."""
    return np.where(error < _LINEAR, error, np.inf)


def times(error: Any, size: Any) -> Array:
    """Their product, where an unbounded error spoils even a zero."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(error), np.inf, np.nan_to_num(error * size, posinf=np.inf))


def norm(M: Array) -> float:
    return float(np.abs(M).sum(axis=0).max())


def inverse(M: Array) -> Array:
    """Infinite if there is none."""
    try:
        return np.linalg.inv(M)
    except np.linalg.LinAlgError:
        return np.full(M.shape, np.inf)


def condition_number(M: Array) -> float:
    return float(np.nan_to_num(norm(M) * norm(inverse(M)), nan=np.inf, posinf=np.inf))


def balanced(M: Array) -> Array:
    """Rescaled as LAPACK does before it looks for eigenvalues."""
    return matrix_balance(M, permute=False)[0]


@once
def moduli(m: Exact) -> Array:
    return np.array([float(abs(z)) for z in m.eigenvalues])


@once
def whole(m: Exact) -> Exact:
    """The model whose A is U + F + C."""
    A = m.floats["U"] + m.floats["F"] + m.floats["C"]
    return m if np.array_equal(A, m.floats["A"]) else Exact({**m.floats, "A": A}, m.facts)


@once
def scatter(m: Exact) -> Array:
    """How far each eigenvalue, by falling modulus, moves when A changes in its last digits.

    A repeated one moves by a root of the change, so this is measured, not derived.
    """
    B, values = balanced(m.floats["A"]), np.array([complex(z.mid()) for z in m.eigenvalues])
    nudges = np.random.default_rng(0).standard_normal((4, m.n, m.n)) * NOISE * norm(B)
    moved = np.linalg.eigvals(B + nudges)
    distances = np.abs(moved[:, :, None] - values)
    # An eigenvalue answers for the nearest that it became, and for all that are nearest to it.
    own = distances <= distances.min(axis=2, keepdims=True)
    found = np.maximum((distances * own).max(axis=(0, 1)), distances.min(axis=1).max(axis=0))
    return found + NOISE * norm(B)


@once
def vector_error(m: Exact, mode: int = 0) -> float:
    """The error of a simple eigenvalue's vectors, as a share of their largest element."""
    B, (scales, _) = matrix_balance(m.floats["A"], permute=False, separate=True)
    z = complex(m.modes[mode].mid())
    shifted = z * np.eye(m.n) - B
    left, sizes, right = np.linalg.svd(shifted)
    if m.n == 1:
        return NOISE
    overlap = abs(left[:, -1].conj() @ right[-1].conj())
    # The error is even in the rescaled vectors, and is scaled back with them.
    vectors = ((right[-1], scales), (left[:, -1], 1 / scales))
    overlap /= max(by.max() / np.abs(x * by).max() for x, by in vectors)
    with np.errstate(divide="ignore"):
        return float(first_order(m.n * NOISE * (1 + norm(B) / sizes[-2]) / overlap))


@once
def basis_error(m: Exact) -> float:
    """The error of the inverse of the matrix of all eigenvectors.

    Without a full set of them it has none, whether or not this machine's rounding hides that.
    """
    least = m.A.minpoly()
    if least.gcd(least.derivative()).degree() > 0:
        return np.inf
    return float(first_order(NOISE * condition_number(np.linalg.eig(m.floats["A"])[1])))


@once
def visits(m: Exact) -> Array:
    """(I - U)⁻¹ in double precision, whether or not it counts visits."""
    return inverse(np.eye(m.n) - m.floats["U"])


@once
def visits_error(m: Exact) -> float:
    """Its error, as a share of its largest column."""
    size = np.nan_to_num(norm(visits(m)), nan=np.inf, posinf=np.inf)
    return float(first_order(NOISE * (1 + norm(m.floats["U"])) * size))
