"""The lists that popbio's functions return. Each reader takes the elements in SIGNATURES' order."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from bridge.formats.r.matrices import sides
from bridge.formats.r.saved_values import by_cell, by_stage, numbers, require_equal, stages_of
from bridge.rdata.objects import RObject
from bridge.stack.variables import MATRIX_DIMS, VARIABLES, Array

Part: TypeAlias = RObject | None


def _eigen_analysis(
    root: Part, stable: Part, sensitivity: Part, elasticity: Part, value: Part, damping: Part
) -> xr.Dataset:
    cells = by_cell(sensitivity)
    stages = cells["to_stage"].values
    return xr.Dataset(
        {
            "growth_rate": numbers(root),
            "stable_stage": by_stage(stable, stages),
            "sensitivity": cells,
            "elasticity": by_cell(elasticity, stages),
            "reproductive_value": by_stage(value, stages),
            "damping_ratio": numbers(damping),
        }
    )


def _projection(last: Part, mix: Part, vectors: Part, sizes: Part, changes: Part) -> xr.DataArray:
    """popbio's `lambda` and `stable.stage` are only the last step's, so get no such names."""
    values = numbers(vectors, None, None).T
    assert vectors is not None
    steps, n = values.shape
    totals = values.sum(axis=1)
    require_equal(numbers(sizes, steps), totals, "pop.sizes")
    require_equal(numbers(mix, n), values[-1] / totals[-1], "stable.stage")
    if steps > 1:
        require_equal(numbers(changes, steps - 1), totals[1:] / totals[:-1], "pop.changes")
        require_equal(numbers(last), totals[-1] / totals[-2], "lambda")
    coords = {"step": np.arange(steps), "stage": stages_of(sides(vectors)[0], n)}
    return xr.DataArray(values, coords, ("step", "stage"), name="project")


def _fundamental(mean: Part, variance: Part, cv: Part, life: Part, spread: Part) -> xr.Dataset:
    stages = by_cell(variance)["to_stage"].values
    visits = xr.concat([by_cell(part, stages) for part in (mean, variance, cv)], "measure")
    return xr.Dataset(
        {
            "fundamental_matrix": visits.assign_coords(measure=["mean", "variance", "cv"]),
            "life_expectancy": by_stage(life, stages),
            "life_expectancy_variance": by_stage(spread, stages),
        }
    )


def _stochastic_growth(approximation: Part, simulated: Part, limits: Part) -> xr.Dataset:
    value, (lower, upper) = numbers(simulated), numbers(limits, 2)
    require_equal((lower + upper) / 2, value, "sim.CI")
    return xr.Dataset(
        {
            "log_growth_rate": value,
            # popbio's limits lie 1.96 standard errors to each side.
            "standard_error": (upper - lower) / (2 * 1.96),
            "approximation": numbers(approximation),
        }
    )


def _stochastic_sensitivity(sensitivity: Part, elasticity: Part) -> xr.Dataset:
    # Only the elasticities keep the stage names.
    cells = by_cell(elasticity)
    stages = cells["to_stage"].values
    return xr.Dataset({"sensitivity": by_cell(sensitivity, stages), "elasticity": cells})


def _bootstrap(roots: Part, cells: Part, vectors: Part) -> xr.Dataset:
    counts = numbers(vectors, None, None)
    assert vectors is not None
    k, levels = counts.shape
    names = stages_of(sides(vectors)[1], levels)
    n = round(numbers(cells, k, None).shape[1] ** 0.5)
    A = numbers(cells, k, n * n).reshape(k, n, n).swapaxes(1, 2)
    # The option `sort` reorders or drops the matrices' stages, but not those of the counts.
    alike = n == levels and not _reordered(A, counts)
    variables = {
        "A": (("replicate", *MATRIX_DIMS), A, VARIABLES["A"].attrs),
        "growth_rate": ("replicate", numbers(roots, k)),
        "individuals": (("replicate", "from_stage" if alike else "census_stage"), counts),
    }
    coords = dict.fromkeys(MATRIX_DIMS, names if alike else np.arange(n))
    return xr.Dataset(variables, coords if alike else {**coords, "census_stage": names})


def _reordered(A: Array, counts: Array) -> bool:
    """Whether some column holds shares of another stage's individuals, rather than of its own."""
    for stage, column in enumerate(A.transpose(2, 1, 0)):
        heads = column[:, :, None] * counts
        fits = (np.abs(heads - heads.round()) < 1e-9).all(axis=1).sum(axis=0)
        if fits.max() > fits[stage]:
            return True
    return False


SIGNATURES: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "eigen.analysis": (
        (
            "lambda1",
            "stable.stage",
            "sensitivities",
            "elasticities",
            "repro.value",
            "damping.ratio",
        ),
        _eigen_analysis,
    ),
    "pop.projection": (
        ("lambda", "stable.stage", "stage.vectors", "pop.sizes", "pop.changes"),
        _projection,
    ),
    "fundamental.matrix": (("N", "var", "cv", "meaneta", "vareta"), _fundamental),
    "stoch.growth.rate": (("approx", "sim", "sim.CI"), _stochastic_growth),
    "stoch.sens": (("sensitivities", "elasticities"), _stochastic_sensitivity),
    "boot.transitions": (("lambda", "matrix", "vector"), _bootstrap),
}
