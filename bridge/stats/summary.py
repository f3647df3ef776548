"""The table of statistics, a row per model."""

from typing import Any

import numpy as np
import pandas as pd

from bridge.stack.facts import species
from bridge.stack.stack import as_stack
from bridge.stack.variables import MATRICES
from bridge.stats import generations, growth, lifespan, maturity, sensitivity, structure
from bridge.stats.engine.call import Call, batches
from bridge.stats.engine.lift import definition
from bridge.stats.engine.notes import Tally
from bridge.stats.engine.options import Models
from bridge.stats.engine.stacked import size_groups

_COLUMNS: dict[str, Any] = {
    "growth_rate": growth.growth_rate,
    "damping_ratio": growth.damping_ratio,
    "net_reproductive_rate": generations.net_reproductive_rate,
    "generation_time": generations.generation_time,
    "life_expectancy": lifespan.life_expectancy,
    "life_expectancy_variance": lifespan.life_expectancy_variance,
    "longevity": lifespan.longevity,
    "maturity_probability": maturity.maturity_probability,
    "age_at_maturity": maturity.age_at_maturity,
    "elasticity_reproduction": sensitivity.elasticity_reproduction,
    "elasticity_stasis": sensitivity.elasticity_stasis,
    "elasticity_growth": sensitivity.elasticity_growth,
    "irreducible": structure.is_irreducible,
    "primitive": structure.is_primitive,
    "ergodic": structure.is_ergodic,
}


def summary(models: Models) -> pd.DataFrame:
    """The main statistics with their defaults, a row per model. Times are in projection steps.

    `model` is the MatrixID, or the row from 1. What is undefined is missing, and `notes` says why;
    one unusable model never stops the rest.

    >>> summary(model(U=[[0, 0], [0.5, 0.5]], F=[[0, 3], [0, 0]])).loc[0, "growth_rate"].round(6)
    np.float64(1.5)
    """
    stack = as_stack(models)
    calls = {name: Call(definition(function), {}) for name, function in _COLUMNS.items()}
    values = {name: np.empty(len(stack)) for name in calls}
    tally = Tally(len(stack))
    for group in size_groups(stack):
        if "U" not in group.matrices:
            # Here a lack of the split is a note on some columns, not an error.
            blank = np.broadcast_to(np.nan, group.matrices["A"].shape)
            group.matrices.update(dict.fromkeys(MATRICES[1:], blank))
            group.facts["split_known"] = np.zeros(len(blank), bool)
        for batch, positions in batches(group):
            for name, call in calls.items():
                values[name][positions] = call.on(batch, positions, tally)[
                    call.statistic.name
                ].values
    tally.warn("summary")

    table: dict[str, Any] = {"model": stack._labels}
    if (names := species(stack._metadata)) is not None:
        table["species"] = names.astype(pd.StringDtype(na_value=np.nan))
    table["stages"] = stack.sizes.astype(np.int64)
    table["projection_interval"] = stack.dataset["projection_interval"].values
    for name, call in calls.items():
        yes_or_no = call.statistic.name.startswith("is_")
        table[name] = pd.array(values[name], dtype="boolean") if yes_or_no else values[name]
    return pd.DataFrame({**table, "notes": tally.codes()})
