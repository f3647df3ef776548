"""λ, its eigenvectors and its sensitivities, and the shape of the life cycle."""

from typing import Any

import numpy as np

from bridge.crosscheck.causes import eigen
from bridge.crosscheck.causes.conditioning import first_order, times
from bridge.crosscheck.conditions import Condition
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import Exact, Undefined, reachable
from bridge.stack.variables import Array


def _damping_ratio(m: Exact) -> float:
    if m.n == 1 or m.growth_rate == 0:
        raise Undefined("one_stage" if m.n == 1 else "nilpotent")
    second = float(abs(m.eigenvalues[1]) / m.growth_rate)
    return 1 / second if second > 1e-15 * m.n else np.inf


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
        conditions=eigen.inverted_basis(
            eigen.of_sensitivity(lambda m: cells(m.floats).sum() / float(m.growth_rate))
        ),
    )


def _row(
    statistic: str, r: str, exact: Any, *conditions: Condition, variant: str = ""
) -> Counterpart:
    return Counterpart(statistic, r, "A", exact, variant=variant, conditions=conditions)


def _over_first(m: Exact, v: Array, error: float) -> Array:
    """The error of v / v[0]."""
    return times(first_order(error * v.max()), 1 + v)


ROWS = [
    _row("growth_rate", "popbio::lambda(A)", lambda m: float(m.growth_rate), eigen.GROWTH_ROUNDING),
    _row("damping_ratio", "popdemo::dr(A)", _damping_ratio, *eigen.REFUSED, eigen.DAMPING_ROUNDING),
    _row(
        "damping_ratio",
        "popbio::damping.ratio(A)",
        _damping_ratio,
        eigen.TIED_MODULUS,
        eigen.ROUNDED_MODULI,
        variant="popbio",
    ),
    _row("stable_stage", "popbio::stable.stage(A)", lambda m: m.stable_stage, eigen.vectors()),
    _row(
        "reproductive_value",
        "popbio::reproductive.value(A)",
        _reproductive_value,
        *eigen.inverted_basis(_over_first),
    ),
    _row("sensitivity", "popbio::sensitivity(A)", lambda m: m.sensitivity, *eigen.inverted_basis()),
    _row(
        "elasticity",
        "popbio::elasticity(A)",
        lambda m: _elasticity(m, m.floats["A"]),
        *eigen.inverted_basis(eigen.of_sensitivity(lambda m: m.floats["A"] / float(m.growth_rate))),
    ),
    _corner("elasticity_reproduction", "R", "AFC", lambda x: x["F"] + x["C"]),
    _corner("elasticity_stasis", "U * !lower.tri(U)", "AU", lambda x: np.triu(x["U"])),
    _corner("elasticity_growth", "U * lower.tri(U)", "AU", lambda x: np.tril(x["U"], -1)),
    Counterpart("is_irreducible", "popdemo::isIrreducible(A)", "A", _irreducible),
    _row("is_primitive", "popdemo::isPrimitive(A)", _primitive, eigen.POWER_OUT_OF_RANGE),
    _row("is_ergodic", "popdemo::isErgodic(A)", _ergodic, *eigen.ERGODIC_BY_ROUNDING),
]
