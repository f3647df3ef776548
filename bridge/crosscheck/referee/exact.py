"""The referee: one model in exact rational and 300-digit arithmetic.

Entries are taken as the decimals that they were published as. Nothing here shares code with
`bridge.stats`: eigenvalues come from the exact characteristic polynomial, eigenvectors from the
resolvent.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import flint
import numpy as np

from bridge.stack.variables import Array

BITS = 1000
# Thresholds that are part of our definitions; docs/statistics.md states them.
TIE = 1e-12
SAME_MODULUS = 1e-10
ROUNDING = 1e-9
# The resolvent is taken this far above λ. What is zero in the limit is then far below _ZERO.
_OFFSET, _ZERO = 1e-120, 1e-90

P = ParamSpec("P")
T = TypeVar("T")


class Undefined(Exception):
    """The quantity does not exist. The arguments are our reason codes, each of which holds."""


def rational(values: Any) -> Any:
    """An exact matrix from a two-dimensional array of floats."""
    array, fmpq = np.asarray(values, dtype=float), flint.fmpq
    cells = [fmpq(*Decimal(repr(x)).as_integer_ratio()) if x else 0 for x in array.ravel().tolist()]
    return flint.fmpq_mat(*array.shape, cells)


def identity(n: int) -> Any:
    return rational(np.eye(n))


def part(M: Any, rows: list[int], columns: list[int] | None = None) -> Any:
    columns = rows if columns is None else columns
    return flint.fmpq_mat(len(rows), len(columns), [M[i, j] for i in rows for j in columns])


def floats(M: Any) -> Array:
    return np.array([float(x) for x in M.entries()]).reshape(M.nrows(), M.ncols())


def reachable(M: Any, stages: Iterable[int]) -> list[int]:
    """These stages and all that M leads to from them."""
    found = list(stages)
    for source in found:
        found += [i for i in range(M.nrows()) if M[i, source] != 0 and i not in found]
    return sorted(found)


def roots(M: Any) -> list[Any]:
    """The eigenvalues with their repeats, by falling modulus."""
    found = M.charpoly().numer().complex_roots()
    return sorted((z for z, times in found for _ in range(times)), key=lambda z: -abs(z).mid())


def radius(M: Any) -> Any:
    return abs(roots(M)[0]).mid() if M.nrows() else flint.arb(0)


def fundamental(U: Any) -> Any:
    """(I - U)⁻¹, if it is the sum of the powers of U."""
    if radius(U) >= 1 - ROUNDING:
        raise Undefined("immortal")
    return (identity(U.nrows()) - U).inv()


class Exact:
    """One model. `floats` holds its matrices as given; A, U, F, C and R are exact."""

    def __init__(self, matrices: Mapping[str, Array], facts: Mapping[str, Any]) -> None:
        self.floats, self.facts, self.n = matrices, facts, len(matrices["A"])
        self.kept: dict[Any, Any] = {}

    @cached_property
    def A(self) -> Any:
        return rational(self.floats["A"])

    @cached_property
    def U(self) -> Any:
        return rational(self.floats["U"])

    @cached_property
    def F(self) -> Any:
        return rational(self.floats["F"])

    @cached_property
    def C(self) -> Any:
        return rational(self.floats["C"])

    @cached_property
    def R(self) -> Any:
        return self.F + self.C

    @cached_property
    def eigenvalues(self) -> list[Any]:
        return roots(self.A)

    @cached_property
    def modes(self) -> list[Any]:
        """The eigenvalues, with those of one modulus by falling real, then imaginary part."""
        sizes = [float(abs(z)) for z in self.eigenvalues]
        drops = (b < a * (1 - SAME_MODULUS) for a, b in itertools.pairwise(sizes))
        ranked = zip(itertools.accumulate(drops, initial=0), self.eigenvalues, strict=True)
        return [
            z for _, z in sorted(ranked, key=lambda x: (x[0], -float(x[1].real), -float(x[1].imag)))
        ]

    @cached_property
    def growth_rate(self) -> Any:
        return abs(self.eigenvalues[0]).mid()

    @cached_property
    def repeats(self) -> int:
        """How often λ is an eigenvalue."""
        root = self.growth_rate
        return sum(float(abs(z - root)) <= TIE * float(root) for z in self.eigenvalues)

    @cached_property
    def residue(self) -> Array:
        """δ(λ + δ - A)⁻¹ for a vanishing δ, which tends to w vᵀ / v·w if λ is simple.

        If λ is repeated, each column is instead scaled to sum to 1, or is 0 if it stays finite.
        """
        if self.growth_rate == 0:
            raise Undefined("nilpotent")
        return self._residue(self.A)

    def _residue(self, M: Any) -> Array:
        arb_mat, root = flint.arb_mat, self.growth_rate
        one, delta = arb_mat(identity(self.n)), root * _OFFSET
        tied = arb_mat(M) if self.repeats == 1 else _with_exact_ties(M, root)
        G = (one * (root + delta) - tied).mid().solve(one, algorithm="approx") * delta
        if self.repeats == 1:
            # One row and one column of the dominant class are accurate in every element.
            values = floats(G)
            pivot = int(values.diagonal().argmax())
            w, v = np.zeros(self.n), np.zeros(self.n)
            after, before = reachable(M, [pivot]), reachable(M.transpose(), [pivot])
            w[after], v[before] = values[after, pivot], values[pivot, before]
            return np.outer(w, v) / w[pivot]
        for j in range(self.n):
            total = sum(G[i, j] for i in range(self.n))
            for i in range(self.n):
                G[i, j] = G[i, j] / total if float(total) > _ZERO else 0
        values = floats(G)
        return np.where(values > _ZERO, values, 0.0)

    @property
    def stable_stage(self) -> Array:
        return _one_direction(self.residue)

    @property
    def reproductive_value(self) -> Array:
        """Summing to 1."""
        simple = self.residue.T
        return _one_direction(simple if self.repeats == 1 else self._residue(self.A.transpose()))

    @property
    def sensitivity(self) -> Array:
        values = self.residue.T
        if self.repeats > 1:
            raise Undefined("repeated_growth_rate")
        return values


def once(compute: Callable[Concatenate[Exact, P], T]) -> Callable[Concatenate[Exact, P], T]:
    """Keep the result with the model, for the other rows that need it."""

    @wraps(compute)
    def kept(m: Exact, /, *args: P.args, **options: P.kwargs) -> T:
        key = (compute, *args, *options.items())
        if key not in m.kept:
            m.kept[key] = compute(m, *args, **options)
        return m.kept[key]

    return kept


def _with_exact_ties(M: Any, root: Any) -> Any:
    """M with each class that grows within TIE of λ scaled to grow at λ."""
    tied, left = flint.arb_mat(M), set(range(M.nrows()))
    while left:
        stage = min(left)
        members = sorted(set(reachable(M, [stage])) & set(reachable(M.transpose(), [stage])))
        left -= set(members)
        if float((own := radius(part(M, members))) / root) >= 1 - TIE:
            for i, j in itertools.product(members, members):
                tied[i, j] *= root / own
    return tied


def _one_direction(columns: Array) -> Array:
    totals = columns.sum(axis=0)
    directions = columns[:, totals > 0] / totals[totals > 0]
    if not np.allclose(directions, directions[:, :1], rtol=0, atol=1e-12):
        raise Undefined("repeated_growth_rate")
    return directions[:, totals[totals > 0].argmax()]
