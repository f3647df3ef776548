"""Environments that repeat in a fixed cycle, such as the seasons."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from bridge.stack.variables import MATRIX_DIMS
from bridge.stats.stochastic import paths
from bridge.stats.stochastic.long_run import classes, dominant
from bridge.stats.stochastic.sets import Environments, on_sets


def periodic_growth(models: Any, *, dim: Hashable | None = None) -> xr.Dataset:
    """Growth over a cycle of matrices B₁ … Bₖ, given in the order in which they act.

    `growth_rate` is λ of Bₖ ⋯ B₁, per cycle. By `season`: `A`, the product for a census just
    before that season; its `stable_stage` and `reproductive_value` (with v·w = 1); and the
    `sensitivity` and `elasticity` of λ to that season's own matrix. Each season's elasticities sum
    to 1. Where λ is 0 or repeated, only it and the products are defined.

    Parameters
    ----------
    models
        The matrices of the seasons, in the order in which they act.

    Returns
    -------
    `growth_rate`, and by `season`: `A`, `stable_stage`, `reproductive_value`, `sensitivity` and
    `elasticity`.

    >>> found = periodic_growth({"summer": [[0, 4], [0, 1]], "winter": [[0, 0], [0.1, 0.8]]})
    >>> print(f"{found.growth_rate:.1f}", found.elasticity.sel(season="winter").values.round(2))
    1.2 [[0.   0.  ]
     [0.33 0.67]]
    """
    return on_sets("periodic_growth", models, dim, _cycle)


def _cycle(seasons: Environments) -> xr.Dataset:
    B = seasons.chosen().matrices["A"]
    cycle = np.arange(len(B))
    products, logs = paths.scaled_products(B, (cycle[:, None] + cycle) % len(B))
    first = dominant(products[0])
    if first.fault:
        seasons.note(first.fault)
    seasons.note("reducible", len(classes(products[0])) > 1)
    growth = np.exp(paths.cycle_log_growth(B, cycle))
    path = paths.forward(B, cycle, first.w)
    w, after = path.structure[:-1], paths.values_after(B, cycle, path, first.v)
    relative = after[:, :, None] * w[:, None, :]
    by_cell, by_stage = ("season", *MATRIX_DIMS), ("season", "stage")
    return xr.Dataset(
        {
            "growth_rate": growth,
            "A": (by_cell, np.where(products > 0, products * np.exp(logs)[:, None, None], 0)),
            "stable_stage": (by_stage, w),
            "reproductive_value": (by_stage, np.einsum("si,sij->sj", after, B)),
            "sensitivity": (by_cell, growth * relative),
            "elasticity": (by_cell, B * relative),
        },
        {"season": seasons.labels.to_numpy()},
    )
