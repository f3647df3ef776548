"""The table of statistics, a row per model."""

import inspect
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.stack.facts import species
from bridge.stack.layout import Group
from bridge.stack.stack import as_stack, labels_in
from bridge.stack.variables import MATRICES, Array
from bridge.stats import generations, growth, lifespan, maturity, sensitivity, structure
from bridge.stats.engine.batch import Batch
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


def summary(models: Models, *, add: str | Iterable[str] = ()) -> pd.DataFrame:
    """The main statistics with their defaults, a row per model. Times are in projection steps.

    `model` is the MatrixID, or the row from 1. What is undefined is missing, and `notes` says why;
    one unusable model never stops the rest. `add` names further statistics that give one number
    per model; their columns come before `notes`.

    >>> summary(model(U=[[0, 0], [0.5, 0.5]], F=[[0, 3], [0, 0]])).loc[0, "growth_rate"].round(6)
    np.float64(1.5)
    """
    calls = {name: Call(definition(function), {}) for name, function in _COLUMNS.items()}
    for name in [add] if isinstance(add, str) else add:
        if not (isinstance(name, str) and name in calls):
            calls[name] = _scalar_call(name)
    stack = as_stack(models)
    values = {name: np.empty(len(stack)) for name in calls}
    tally = Tally(len(stack))

    def fill(part: tuple[Batch, Array]) -> None:
        batch, positions = part
        for name, call in calls.items():
            values[name][positions] = call.on(batch, positions, tally)[call.statistic.name].values

    most = min(call.statistic.max_models for call in calls.values())
    # LAPACK releases the interpreter's lock, but the rest holds it: more threads gain nothing.
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, (p for g in size_groups(stack) for p in batches(_split(g), most))))
    tally.warn("summary")

    table: dict[str, Any] = {"model": labels_in(stack)}
    if (names := species(stack.metadata)) is not None:
        table["species"] = names.astype(pd.StringDtype(na_value=np.nan))
    table["stages"] = stack.sizes.astype(np.int64)
    table["projection_interval"] = stack.dataset["projection_interval"].values
    for name, call in calls.items():
        yes_or_no = call.statistic.name.startswith("is_")
        table[name] = pd.array(values[name], dtype="boolean") if yes_or_no else values[name]
    return pd.DataFrame({**table, "notes": tally.codes()})


def _split(group: Group) -> Group:
    """Here a lack of the split is a note on some columns, not an error."""
    if "U" in group.matrices:
        return group
    blank = np.broadcast_to(np.nan, group.matrices["A"].shape)
    return group._replace(
        matrices=dict.fromkeys(MATRICES, blank) | group.matrices,
        facts=group.facts | {"split_known": np.zeros(len(blank), bool)},
    )


def _scalar_call(name: str) -> Call:
    """The public statistic of this name, if it gives one number per model without options."""
    # The package is loaded already, and loads each of its names on first use.
    bridge = sys.modules["bridge"]
    if name not in bridge.__all__:
        close = get_close_matches(str(name), bridge.__all__)
        hint = f"Did you mean {' or '.join(close)}?" if close else "Name a function of bridge."
        raise BridgeError(f"summary cannot add {name!r}: there is no such statistic. {hint}")
    function = getattr(bridge, name)
    refusal, remedy = f"summary cannot add {name}", f"Call bridge.{name} itself."
    not_scalar = BridgeError(f"{refusal}: it does not give one number per model. {remedy}")
    if not hasattr(function, "_statistic"):
        raise not_scalar
    _, *options = inspect.signature(function).parameters.values()
    if needed := [o.name for o in options if o.default is o.empty and o.kind is not o.VAR_KEYWORD]:
        raise BridgeError(f"{refusal}: it needs {' and '.join(needed)}. {remedy}")
    call = Call(definition(function), {o.name: o.default for o in options if o.name == "start"})
    # A run on no models shows the shape of the result.
    nothing = Batch(dict.fromkeys(MATRICES, np.empty((0, 2, 2))))
    try:
        outputs = call.on(nothing, slice(None), Tally(0))
    except BridgeError as error:
        raise BridgeError(f"{refusal} with its defaults. {error} {remedy}") from error
    if list(outputs) != [call.statistic.name] or outputs[call.statistic.name].dims:
        raise not_scalar
    return call
