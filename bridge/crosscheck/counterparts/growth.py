"""λ, its eigenvectors and its sensitivities, and the shape of the life cycle."""

from typing import Any

import numpy as np

from bridge.crosscheck.conditions import Condition
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import TIE, Exact, Undefined, reachable
from bridge.stack.variables import Array


def _damping_ratio(m: Exact) -> float:
    if m.n == 1 or m.growth_rate == 0:
        raise Undefined("one_stage" if m.n == 1 else "nilpotent")
    second = float(abs(m.eigenvalues[1]) / m.growth_rate)
    return 1 / second if second > 1e-15 * m.n else np.inf


def _tied_modulus(m: Exact) -> bool:
    return m.n > 1 and m.growth_rate != 0 and _damping_ratio(m) <= 1 + TIE


def _reproductive_value(m: Exact) -> Array:
    v = m.reproductive_value
    if v[0] == 0:
        raise Undefined("zero_scale")
    return v / v[0]


def _elasticity(m: Exact, cells: Array) -> Array:
    return m.sensitivity * cells / float(m.growth_rate)


def _irreducible(m: Exact) -> bool:
    return all(len(reachable(m.A, [stage])) == m.n for stage in range(m.n))


def _primitive(m: Exact) -> bool:
    """Wielandt's bound, on the pattern of zeros."""
    power, pattern = 1, (m.floats["A"] != 0).astype(int)
    while power < m.n**2 - 2 * m.n + 2:
        power, pattern = 2 * power, np.minimum(pattern @ pattern, 1)
    return bool(pattern.all())


def _ergodic(m: Exact) -> bool:
    return m.n == 1 or (m.repeats == 1 and bool((m.reproductive_value > 0).all()))


def _corner(statistic: str, r: str, uses: str, cells: Any) -> Counterpart:
    return Counterpart(
        statistic,
        f"sum(popbio::sensitivity(A) * {r}) / popbio::lambda(A)",
        uses,
        lambda m: _elasticity(m, cells(m.floats)).sum(),
    )


TIED_MODULUS = Condition(
    "tied_modulus",
    "another eigenvalue is as large as λ, so nothing damps; popbio skips to the next smaller one",
    _tied_modulus,
    undefined=False,
)

ROUNDED_MODULI = Condition(
    "rounded_moduli",
    "popbio rounds both moduli to five decimals, which changes their ratio unless they end sooner",
    lambda m: any(round(x, 5) != x for x in (float(abs(z)) for z in m.eigenvalues[:2])),
    undefined=False,
)

ROWS = [
    Counterpart("growth_rate", "popbio::lambda(A)", "A", lambda m: float(m.growth_rate)),
    Counterpart("damping_ratio", "popdemo::dr(A)", "A", _damping_ratio),
    Counterpart(
        "damping_ratio",
        "popbio::damping.ratio(A)",
        "A",
        _damping_ratio,
        variant="popbio",
        conditions=(TIED_MODULUS, ROUNDED_MODULI),
    ),
    Counterpart("stable_stage", "popbio::stable.stage(A)", "A", lambda m: m.stable_stage),
    Counterpart("reproductive_value", "popbio::reproductive.value(A)", "A", _reproductive_value),
    Counterpart("sensitivity", "popbio::sensitivity(A)", "A", lambda m: m.sensitivity),
    Counterpart(
        "elasticity", "popbio::elasticity(A)", "A", lambda m: _elasticity(m, m.floats["A"])
    ),
    _corner("elasticity_reproduction", "R", "AFC", lambda x: x["F"] + x["C"]),
    _corner("elasticity_stasis", "U * !lower.tri(U)", "AU", lambda x: np.triu(x["U"])),
    _corner("elasticity_growth", "U * lower.tri(U)", "AU", lambda x: np.tril(x["U"], -1)),
    Counterpart("is_irreducible", "popdemo::isIrreducible(A)", "A", _irreducible),
    Counterpart("is_primitive", "popdemo::isPrimitive(A)", "A", _primitive),
    Counterpart("is_ergodic", "popdemo::isErgodic(A)", "A", _ergodic),
]
