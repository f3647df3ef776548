"""The whole spectrum, projection, and the components of the life cycle."""

from typing import Any

import flint
import numpy as np

import bridge
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee import transient as referee
from bridge.crosscheck.referee.exact import (
    Exact,
    Undefined,
    floats,
    part,
    radius,
    rational,
    reachable,
)
from bridge.crosscheck.referee.transient import from_ramp, ramp
from bridge.stack.variables import Array

_X = "seq_len(nrow(A))"
_STEPS = 3


def _powers(m: Exact, *, relative: bool = False) -> Array:
    """(step, to_stage, from_stage)."""
    A = referee.standardized(m) if relative else m.A
    return np.array([floats(A**step) for step in range(_STEPS + 1)])


def _bounds(m: Exact) -> Array:
    sizes = _powers(m).sum(axis=1)
    return np.stack([sizes.min(axis=1), sizes.max(axis=1)], axis=1)


def _own_growth(m: Exact) -> float:
    return float(radius(part(m.A, reachable(m.A, [m.n - 1]))))


def _second_mode(m: Exact) -> Array:
    if m.n == 1:
        raise Undefined("no_such_mode")
    first, *others = sorted(
        m.eigenvalues, key=lambda z: (-round(float(abs(z)), 12), -float(z.real), -float(z.imag))
    )
    z = others.pop(0).mid()
    if min(float(abs(z - other)) for other in [first, *others]) <= 1e-4 * float(m.growth_rate):
        raise Undefined("repeated_eigenvalue")
    P = referee.projector(flint.acb_mat(m.A), z)
    S = np.array([complex(x) for x in P.entries()]).reshape(m.n, m.n).T
    return _parts(np.where(np.abs(S) > 1e-90, S, 0)[None])


def _parts(S: Any) -> Array:
    """Real and imaginary parts side by side; NaN in both where undefined."""
    S = np.asarray(S)
    return np.concatenate([S.real, S.imag + 0 * S.real], axis=2)


def _second_derivatives(m: Exact) -> Array:
    cell = np.zeros((m.n, m.n))
    cell[0, -1] = 1
    return referee.sensitivity_slope(m, rational(cell)) * (m.floats["A"] != 0)


def _block_sizes(models: Any) -> Array:
    """The size of each stage's block. The order of the blocks is not unique."""
    form = bridge.block_form(models)
    number, order = form["component"].values, form["order"].values
    sizes = (number[:, :, None] == number[:, None, :]).sum(axis=2) + 0 * order
    return np.take_along_axis(sizes, order.argsort(axis=1), axis=1)


def _class_sizes(m: Exact) -> list[int]:
    after = [set(reachable(m.A, [stage])) for stage in range(m.n)]
    return [sum(stage in after[other] for other in after[stage]) for stage in range(m.n)]


def _leslie(m: Exact) -> bool:
    A = m.floats["A"]
    cells = [(i, j) for i, j in np.argwhere(A) if i > 0 and not i == j == m.n - 1]
    return bool(A[0].any()) and all(i == j + 1 and A[i, j] <= 1 for i, j in cells)


ROWS = [
    Counterpart(
        "eigenvalues",
        "Mod(eigen(A, only.values = TRUE)$values)",
        "A",
        lambda m: [float(abs(z)) for z in m.eigenvalues],
        ours=lambda models: abs(bridge.eigenvalues(models)),
    ),
    Counterpart(
        "eigenvalue_sensitivity",
        "{s <- popdemo::sens(A, eval = 2, all = TRUE); cbind(Re(s), Im(s))}",
        "A",
        _second_mode,
        ours=lambda models: _parts(bridge.eigenvalue_sensitivity(models)),
    ),
    Counterpart(
        "second_derivatives",
        "popbio::secder(A, 1, ncol(A))",
        "A",
        _second_derivatives,
        ours=lambda models: (
            bridge.second_derivatives(models, to_stage=0, from_stage=-1) * (models["A"] != 0)
        ),
    ),
    Counterpart(
        "project",
        f"t(popbio::pop.projection(A, {_X}, {_STEPS + 1})$stage.vectors)",
        "A",
        lambda m: _powers(m) @ ramp(m.n),
        ours=from_ramp("project", steps=_STEPS),
    ),
    Counterpart(
        "project",
        f"t(popdemo::project(A, time = {_STEPS}, standard.A = TRUE, PREcheck = FALSE)@.Data)",
        "A",
        lambda m: _powers(m, relative=True).sum(axis=1).T,
        {"start": None, "steps": _STEPS, "total": True, "relative": True},
        variant="stage-biased",
    ),
    Counterpart(
        "projection_bounds",
        f"popdemo::bounds(popdemo::project(A, time = {_STEPS}, PREcheck = FALSE))",
        "A",
        _bounds,
        ours=lambda models: np.stack(
            list(bridge.projection_bounds(models, steps=_STEPS).values()), axis=2
        ),
    ),
    Counterpart(
        "asymptotic_growth_rate",
        "mean(popdemo::truelambda(A, diag(nrow(A))[, nrow(A)], 1e-9, iterations = 200))",
        "A",
        _own_growth,
        {"start": -1},
    ),
    Counterpart(
        "block_form",
        "{b <- popdemo::blockmatrix(A); n <- nrow(A); "
        "ends <- Filter(function(k) all(b[[1]][-(1:k), 1:k] == 0), 1:n); "
        "sizes <- diff(c(0, ends)); rep(sizes, sizes)[order(b[[2]])]}",
        "A",
        _class_sizes,
        ours=_block_sizes,
    ),
    Counterpart("is_leslie", "Rage::is_leslie_matrix(A)", "A", _leslie),
]
