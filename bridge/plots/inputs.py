"""Taking models and results from the user, with their names and what is undefined."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, BridgeWarning
from bridge.plots.lettering import number
from bridge.stack.dense import stage_labels, stage_names
from bridge.stack.facts import species
from bridge.stack.stack import Stack, as_stack, labels_in
from bridge.stack.variables import MATRICES
from bridge.stats.engine.notes import Reason, reasons_of
from bridge.stats.reasons import REASONS


def models_of(models: Any, plot: str) -> Stack:
    """A result that happens to be square must not pass for a projection matrix."""
    name = models.name if isinstance(models, xr.DataArray) else None
    if name in (*sys.modules["bridge"].__all__, "contribution"):
        raise BridgeError(f"{plot} takes the model itself, not the result of {name}.")
    if isinstance(models, xr.Dataset) and not set(MATRICES) & set(models.data_vars):
        raise BridgeError(f"{plot} takes the model itself. This Dataset has none of A, U, F and C.")
    return as_stack(models)


def one_model(model: Any, plot: str) -> xr.Dataset:
    stack = models_of(model, plot)
    if len(stack) != 1:
        raise BridgeError(
            f"{plot} draws one model, but was given {len(stack):,}. Choose one, such as models[0]."
        )
    return stack[0]


def stages_of(model: xr.Dataset) -> list[str]:
    return [str(name) for name in stage_labels(stage_names(model))]


def unmeasured(model: xr.Dataset) -> list[str]:
    """A note if the zeros of F mean unknown."""
    known = model["fecundity_known"] or ("F" in model and (model["F"] > 0).any())
    return [] if known else ["Fecundity was not measured."]


def model_names(stack: Stack) -> list[str]:
    """Species or names where these tell the models apart, and otherwise with their labels."""
    metadata = stack.metadata
    names = species(metadata)
    return named(labels_in(stack), metadata.get("name") if names is None else names)


def named(labels: Any, names: pd.Series | None) -> list[str]:
    given = [None] * len(labels) if names is None else list(names)
    repeats = Counter(map(str, given))
    found = []
    for name, label in zip(given, labels, strict=True):
        if pd.isna(name):
            found.append(label if isinstance(label, str) else f"Model {label}")
        else:
            found.append(str(name) if repeats[str(name)] == 1 else f"{name} ({label})")
    return found


def steps_of(model: xr.Dataset) -> str:
    """The unit of time."""
    years = float(model["projection_interval"])
    if not years > 0:
        return "steps"
    return "years" if years == 1 else f"steps of {number(years)} years"


def explained(statistic: Callable[..., Any], models: Any, **options: Any) -> tuple[Any, list[str]]:
    """A statistic, and its warning as sentences for a caption. The warning is still given."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BridgeWarning)
        result = statistic(models, **options)
    notes: list[str] = []
    for warning in caught:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        notes += _sentences(reasons_of(warning.message))
    return result, notes


def _sentences(reasons: list[Reason]) -> Iterator[str]:
    for undefined, heading in ((True, "Undefined"), (False, "Needs care")):
        parts = [
            REASONS[each.code] + f" ({each.models:,} models)" * (each.models > 1)
            for each in reasons
            if each.undefined == undefined
        ]
        if parts:
            yield f"{heading}: {'; '.join(parts)}."


def result_of(result: Any, plot: str, source: str, variable: str, *dims: str) -> xr.Dataset:
    """A checked Dataset whose `variable` lies along no more than `dims`, the first for certain."""
    if not (isinstance(result, xr.Dataset) and variable in result and dims[0] in result.dims):
        raise BridgeError(f"{plot} draws the result of {source}.")
    return without_others(result, plot, result[variable].dims, dims)


def without_others(result: Any, plot: str, has: Any, wanted: tuple[str, ...]) -> Any:
    others = [dim for dim in has if dim not in wanted]
    for dim in others:
        if result.sizes[dim] != 1:
            raise BridgeError(
                f"{plot} draws one result, but this has {result.sizes[dim]:,} along {dim!r}. "
                f"Choose one, such as result.isel({dim}=0)."
            )
    return result.squeeze(others)


def check_switch(name: str, value: Any) -> None:
    if not (value is None or isinstance(value, bool | np.bool_)):
        raise BridgeError(f"{name} must be True, False or None, not {value!r}.")
