"""Vital rates by cell, by stage and averaged."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import bridge
from bridge.crosscheck.conditions import cause
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import Exact
from bridge.stack.variables import Array

# The cells of each rate, given the row, the column and the last stage, which counts as dormant.
_CELLS: dict[str, Callable[[int, int, int], bool]] = {
    "transition": lambda i, j, last: True,
    "growth": lambda i, j, last: i > j,
    "shrinkage": lambda i, j, last: i < j,
    "stasis": lambda i, j, last: i == j,
    "dormancy_entry": lambda i, j, last: i == last != j,
    "dormancy_exit": lambda i, j, last: j == last != i,
}


def _by_cell(m: Exact, rate: str, *, as_vital_rates: bool = False) -> Array:
    """Cell by cell from the definition. Nothing here can lose digits."""
    U, values = m.floats["U"], np.full((m.n, m.n), np.nan)
    M = m.floats[{"fecundity": "F", "clonality": "C"}.get(rate, "U")]
    for i, j in zip(*np.nonzero(M), strict=True):
        survival = U[:, j].sum()
        if rate == "survival":
            values[i, j] = M[i, j]
        elif rate not in _CELLS:
            values[i, j] = M[i, j] / (1 if as_vital_rates else survival or 1)
        elif _CELLS[rate](i, j, m.n - 1) and (as_vital_rates or np.count_nonzero(U[:, j]) > 1):
            values[i, j] = M[i, j] / survival
    return values


def _by_stage(m: Exact, rate: str, *, as_vital_rates: bool = False) -> Array:
    columns = _by_cell(m, rate, as_vital_rates=as_vital_rates).T
    return np.array([np.nan if np.isnan(c).all() else np.nansum(c) for c in columns])


def _mean(m: Exact, rate: str, *, as_vital_rates: bool = False) -> float:
    values = _by_stage(m, rate, as_vital_rates=as_vital_rates)
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


_LONE_EXIT = cause(
    "lone_exit",
    "all survivors of the dormant stage wake into one stage, and Rage gives their rate as 0",
    lambda m: np.count_nonzero(m.floats["U"][:, -1]) == 1 and not m.floats["U"][-1, -1],
    within=lambda m, values: np.where(np.arange(len(values)) == len(values) - 1, np.inf, 0),
)


def _row(rate: str, by: Any, r: str) -> Counterpart:
    exact: Any = {"model": _mean, "stage": _by_stage, "cell": _by_cell}[by]
    return Counterpart(
        "vital_rates",
        r,
        "UF" if rate == "fecundity" else "U",
        partial(exact, rate=rate),
        variant=rate if by == "model" else f"{rate} by {by}",
        ours=lambda models: bridge.vital_rates(models, by=by, dormant=-1)[rate],
        conditions=(_LONE_EXIT,) if rate == "dormancy_exit" else (),
    )


_TOGETHER = ["survival", "shrinkage", "growth", "fecundity", "clonality"]


def _together(models: Any) -> Any:
    rates = bridge.vital_rates(models, lone_transitions=True, offspring_per="individual")
    # Rage's one call stands or falls with all three matrices.
    known = np.isfinite(bridge.reproductive_stages(models).astype(float)).all("stage")
    return rates[_TOGETHER].where(known).to_dataarray().T


_CALLS = {
    "survival": "survival(U)",
    "growth": "growth(U)",
    "shrinkage": "shrinkage(U)",
    "stasis": "stasis(U)",
    "dormancy_entry": "dorm_enter(U, dorm_stages = nrow(U))",
    "dormancy_exit": "dorm_exit(U, dorm_stages = nrow(U))",
}

ROWS = [
    *(_row(rate, "model", f"Rage::vr_{call}") for rate, call in _CALLS.items()),
    _row("fecundity", "model", "Rage::vr_fecundity(U, F)"),
    *(_row(rate, "stage", f"Rage::vr_vec_{call}") for rate, call in _CALLS.items()),
    _row("fecundity", "stage", "Rage::vr_vec_reproduction(U, F)"),
    _row("transition", "cell", "Rage::vr_mat_U(U)"),
    _row("fecundity", "cell", "Rage::vr_mat_R(U, F)"),
    Counterpart(
        "vital_rates",
        # Here Rage writes 0 for a rate that the life cycle lacks.
        "{x <- unlist(Rage::vital_rates(U, F, C)); replace(x, x == 0, NA)}",
        "UFC",
        lambda m: [_mean(m, rate, as_vital_rates=True) for rate in _TOGETHER],
        variant="per individual",
        ours=_together,
    ),
]
