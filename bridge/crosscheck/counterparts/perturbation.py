"""Sensitivities and elasticities to cells, types of transition, vital rates and parameters."""

from functools import partial
from typing import Any

import numpy as np

import bridge
from bridge.crosscheck.causes import cohorts, differences, eigen
from bridge.crosscheck.conditions import CONVENTION, NOT_ASKED, Condition, cause
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import Exact, floats, fundamental, part, reachable
from bridge.stack.variables import Array

# Rage solves one eigenproblem for each cell, which over a database takes many minutes.
_LARGEST = 6
_FORWARD: dict[str, Any] = {
    "tolerance": 1e-4,
    "why_tolerance": "Rage takes forward differences with a step of 1e-6",
}

LARGE = cause(
    "not_asked",
    f"R is not asked above {_LARGEST} stages, as it is slow; ours is checked by recomputation",
    lambda m: m.n > _LARGEST,
    NOT_ASKED,
)
SPLIT_MISMATCH = cause(
    "split_mismatch",
    "A differs from U + F + C; we take λ and its vectors from A, and Rage from the sum",
    lambda m: not np.allclose(m.floats["A"], sum(m.floats[x] for x in "UFC"), rtol=1e-12, atol=0),
    CONVENTION,
)
SHARED_CELL = cause(
    "shared_cell",
    "a cell holds two of U, F and C, and Rage scales each one's sensitivity by the whole cell",
    lambda m: bool(np.any(sum(m.floats[x] > 0 for x in "UFC") > 1)),
)


def _summed_error(m: Exact, errors: Array, *, relative: bool, rates: bool) -> Any:
    """No sum gives a cell's sensitivity more weight than this."""
    A, survival = m.floats["A"], m.floats["U"].sum(axis=0)
    if relative:
        weights = (A + np.diag(A.sum(axis=0)) * rates) / float(m.growth_rate)
    elif rates:
        scale = np.where(survival > 0, survival, 1)
        weights = A / scale + scale * ((A > 0) + np.diag((m.floats["U"] > 0).sum(axis=0)))
    else:
        weights = A > 0
    return (errors[weights > 0] * weights[weights > 0]).sum()


def _small(r: str) -> str:
    return f"if (nrow(A) > {_LARGEST}) NA else {r}"


def _transitions(m: Exact, *, relative: bool) -> list[float]:
    U, S = m.floats["U"], m.sensitivity
    parts = [np.diag(U.diagonal()), np.triu(U, 1), np.tril(U, -1), m.floats["F"], m.floats["C"]]
    if relative:
        return [(S * M).sum() / float(m.growth_rate) for M in parts]
    return [S[M > 0].sum() if M.any() else np.nan for M in parts]


def _vital_rates(m: Exact, *, relative: bool) -> list[float]:
    """The chain rule, one rate at a time."""
    S, (U, F, C) = m.sensitivity, (m.floats[name] for name in "UFC")
    terms: list[list[tuple[float, float]]] = [[], [], [], [], []]
    for j in range(m.n):
        survival = U[:, j].sum()
        scale = survival or 1
        if survival:
            terms[0].append((survival, S[:, j] @ (U + F + C)[:, j] / survival))
        for i in np.flatnonzero(U[:, j]) if np.count_nonzero(U[:, j]) > 1 else []:
            if i != j:
                terms[1 if i > j else 2].append((U[i, j] / scale, scale * (S[i, j] - S[j, j])))
        for found, M in zip(terms[3:], (F, C), strict=True):
            found += [(M[i, j] / scale, scale * S[i, j]) for i in np.flatnonzero(M[:, j])]
    if relative:
        return [sum(x * slope for x, slope in t) / float(m.growth_rate) for t in terms]
    return [sum(slope for _, slope in t) for t in terms]


def _summed(statistic: str, to: str, r: str, exact: Any, *more: Condition) -> Counterpart:
    relative, rates = statistic == "elasticity", to == "vital_rates"

    def ours(models: Any) -> Any:
        found = getattr(bridge, statistic)(models, to=to).to_dataarray().T
        # Rage writes 0 for a vital rate that the life cycle lacks.
        return found.fillna(0).where(found.notnull().any("variable")) if rates else found

    steps = differences.forward(partial(_summed_error, relative=relative, rates=rates))
    return Counterpart(
        statistic,
        _small(r),
        "AUFC",
        partial(exact, relative=relative),
        variant=to,
        ours=ours,
        conditions=(LARGE, steps, SPLIT_MISMATCH, *more),
        **_FORWARD,
    )


def _lifespan_elasticity(m: Exact) -> Array:
    """dN = N dU N, over the stages that the first leads to."""
    stages, values = reachable(m.U, [0]), np.zeros((m.n, m.n))
    N = floats(fundamental(part(m.U, stages)))
    values[np.ix_(stages, stages)] = np.outer(N.sum(axis=0), N[:, 0]) / N[:, 0].sum()
    values *= m.floats["U"]
    return np.array([values.trace(), np.triu(values, 1).sum(), np.tril(values, -1).sum(), 0, 0])


def _two_parameters(models: Any) -> Array:
    """Each model as s times A below its first row, with s f² times its first row."""
    A = models["A"].to_numpy()
    top, ones = np.arange(A.shape[1])[:, None] == 0, np.ones(len(A))

    def build(s: Array, f: Array) -> Array:
        return s[:, None, None] * np.where(top, f[:, None, None] ** 2, 1) * A

    return bridge.parameter_sensitivity(build, {"s": ones, "f": ones})["sensitivity"].to_numpy()


ROWS = [
    Counterpart(
        "sensitivity",
        _small("Rage::perturb_matrix(A)"),
        "A",
        lambda m: m.sensitivity,
        variant="Rage",
        conditions=(LARGE, differences.forward()),
        **_FORWARD,
    ),
    Counterpart(
        "elasticity",
        _small(
            '{x <- unlist(Rage::perturb_trans(U, 0 * U, type = "elasticity", demog_stat = '
            "function(U) sum(solve(diag(nrow(U)) - U)[, 1]))); replace(x, is.na(x), 0)}"
        ),
        "UFC",
        _lifespan_elasticity,
        variant="of life expectancy",
        ours=lambda models: (
            bridge.elasticity(models, of=bridge.life_expectancy, to="transitions").to_dataarray().T
        ),
        conditions=(LARGE, cohorts.SINGULAR, differences.of_lifespan()),
        **_FORWARD,
    ),
    _summed("sensitivity", "transitions", "Rage::perturb_trans(U, F, C)", _transitions),
    # For a type that the model lacks, our elasticity is 0 and our sensitivity NaN.
    _summed(
        "elasticity",
        "transitions",
        '{x <- unlist(Rage::perturb_trans(U, F, C, type = "elasticity")); replace(x, is.na(x), 0)}',
        _transitions,
    ),
    _summed(
        "sensitivity",
        "vital_rates",
        "Rage::perturb_vr(U, F, C)",
        _vital_rates,
    ),
    _summed(
        "elasticity",
        "vital_rates",
        'Rage::perturb_vr(U, F, C, type = "elasticity")',
        _vital_rates,
        SHARED_CELL,
    ),
    Counterpart(
        "parameter_sensitivity",
        _small(
            "popbio::vitalsens(as.expression(Map(function(a, top) "
            "if (top) bquote(s * f^2 * .(a)) else bquote(s * .(a)), t(A), t(row(A)) == 1)), "
            "list(s = 1, f = 1))$sensitivity"
        ),
        "A",
        lambda m: [(m.sensitivity * m.floats["A"]).sum(), 2 * m.sensitivity[0] @ m.floats["A"][0]],
        ours=_two_parameters,
        conditions=(
            LARGE,
            *eigen.inverted_basis(eigen.of_sensitivity(lambda m: 2 * m.floats["A"].sum())),
        ),
    ),
]
