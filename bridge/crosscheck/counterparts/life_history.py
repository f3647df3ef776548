"""Lifespan, maturity and generations."""

from typing import Any

import numpy as np

from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.exact import (
    ROUNDING,
    Exact,
    Undefined,
    flint,
    fundamental,
    part,
    radius,
    rational,
    reachable,
)


def _first_column_sum(M: Any) -> Any:
    return sum(M[i, 0] for i in range(M.nrows()))


def _visits(m: Exact) -> Any:
    """N over the stages that the first leads to."""
    return fundamental(part(m.U, reachable(m.U, [0])))


def _life_expectancy_variance(m: Exact) -> float:
    N = _visits(m)
    variance = _first_column_sum(2 * N * N - N) - _first_column_sum(N) ** 2
    if variance < 0:
        raise Undefined("impossible")
    return float(variance)


def _longevity(m: Exact) -> int:
    """On the binary values, which decide a tie with the threshold."""
    U, x = (flint().arb_mat(M.tolist()) for M in (m.floats["U"], np.eye(m.n, 1)))
    for age in range(1, 1001):
        x = U * x
        if not _first_column_sum(x) > 0.01:
            return age
    raise Undefined("beyond_max_age")


def _between(U: Any, sources: list[int], targets: list[int]) -> list[int]:
    return sorted(set(reachable(U, sources)) & set(reachable(U.transpose(), targets)))


def _parents(m: Exact) -> list[int]:
    return np.flatnonzero((m.floats["F"] + m.floats["C"]).any(axis=0)).tolist()


def _lived(m: Exact) -> list[int]:
    """The stages between birth and giving birth."""
    newborn = np.flatnonzero((m.floats["F"] + m.floats["C"]).any(axis=1)).tolist()
    return _between(m.U, newborn, _parents(m))


def _net_reproductive_rate(m: Exact) -> Any:
    lived = _lived(m)
    return radius(part(m.R, lived) * fundamental(part(m.U, lived))) if lived else 0


def _generation_time(m: Exact) -> float:
    if _net_reproductive_rate(m) == 0:
        raise Undefined("no_reproduction")
    if radius(m.U) >= 1 - ROUNDING and float(radius(m.U + m.R) / radius(m.U)) <= 1 + 1e-12:
        raise Undefined("immortal")
    # A nudge far below double precision takes the limit at λ = 1.
    nudge = 1 + flint().fmpq(1, 10**60)
    R0, growth = _net_reproductive_rate(m) * nudge, radius(m.U + m.R * nudge)
    if abs(growth - 1) < 1e-100:
        raise Undefined("immortal")
    return float(R0.log() / growth.log())


def _maturity(m: Exact) -> tuple[Any, Any]:
    """The probability of maturing, and that times the mean age."""
    mature = _parents(m)
    U = m.U * rational(np.diag([stage not in mature for stage in range(m.n)]))
    stages = _between(U, [0], mature)
    if not stages:
        return 0, 0
    N = fundamental(part(U, stages))
    probability, ages = (
        sum(M[i, 0] for i, stage in enumerate(stages) if stage in mature) for M in (N, N * N)
    )
    if float(probability) > 1 + ROUNDING:
        raise Undefined("impossible")
    return probability, ages


def _age_at_maturity(m: Exact) -> float:
    probability, ages = _maturity(m)
    if probability == 0:
        raise Undefined("never_matures")
    return float(ages / probability)


ROWS = [
    Counterpart(
        "net_reproductive_rate",
        "Rage::net_repro_rate(U, matR = R)",
        "UFC",
        lambda m: float(_net_reproductive_rate(m)),
    ),
    Counterpart("generation_time", "Rage::gen_time(U, matR = R)", "UFC", _generation_time),
    Counterpart(
        "life_expectancy",
        "Rage::life_expect_mean(U)",
        "U",
        lambda m: float(_first_column_sum(_visits(m))),
    ),
    Counterpart(
        "life_expectancy_variance", "Rage::life_expect_var(U)", "U", _life_expectancy_variance
    ),
    Counterpart("longevity", "Rage::longevity(U)", "U", _longevity),
    Counterpart(
        "maturity_probability",
        "Rage::mature_prob(U, matR = R)",
        "UFC",
        lambda m: float(_maturity(m)[0]),
    ),
    Counterpart("age_at_maturity", "Rage::mature_age(U, matR = R)", "UFC", _age_at_maturity),
]
