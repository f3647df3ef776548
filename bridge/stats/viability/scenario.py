"""Reading the options of `simulate` that say who is there and what is done to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.growth import stable_stage
from bridge.stats.stochastic.amounts import by_stage, is_number, which_stages
from bridge.stats.stochastic.checks import by_cell, number, numbers
from bridge.stats.stochastic.sets import Subject
from bridge.stats.stochastic.source import Chosen, Source

# Fates printed to two decimals can sum to this. They are scaled down to 1, with a warning.
_ROUNDED_SURVIVAL = 1.01 + 1e-9


def counted_stages(subject: Subject, stages: Any) -> Array:
    if stages is None:
        return np.ones(subject.n)
    listed = np.asarray(stages)
    if listed.dtype.kind in "iu" and len(np.unique(listed)) < listed.size:
        raise BridgeError("stages repeats a position. For a mask, use True and False.")
    if not (mask := which_stages(subject, stages, "stages")).any():
        raise BridgeError("stages must name at least one stage to count.")
    return mask.astype(float)


def initial_numbers(
    subject: Subject, source: Source, initial: Any, counted: Array, demographic: bool
) -> Array:
    """Numbers by stage. One number is the counted abundance, at the mean matrix's stable stage."""
    if not is_number(initial) or subject.n == 1:
        return whole_if(demographic, by_stage(subject, initial, "initial"), "initial")
    total, m = number(initial, "initial"), Batch({"A": source.mean()[None]})
    whole_if(demographic, np.array(total), "initial")
    w = stable_stage(m)[0]
    for reason, undefined, _ in m.notes:
        subject.undefined(reason, undefined)
    subject.undefined("zero_scale", not w @ counted > 0)
    if subject.lost:
        return np.zeros(subject.n)
    x = w * total / (w @ counted)
    if demographic:
        # Rounding the running total keeps the counted abundance.
        for group in (counted > 0, counted == 0):
            x[group] = np.diff(np.rint(x[group].cumsum()), prepend=0)
    return x


def whole_if(demographic: bool, amounts: Array, name: str) -> Array:
    if demographic and (amounts % 1).any():
        raise BridgeError(f"With demographic stochasticity, {name} must be whole individuals.")
    return amounts


def schedule(subject: Subject, given: Any, name: str, steps: int) -> Array:
    """(steps, n) amounts, from one set for every step or from a row for each."""
    if isinstance(given, xr.DataArray) and given.ndim == 2:
        given = given.transpose(..., "stage", missing_dims="ignore").to_pandas()
    if isinstance(given, pd.DataFrame):
        rows = np.array([by_stage(subject, row, name) for _, row in given.iterrows()])
    elif not isinstance(given, Mapping) and numbers(given, name).ndim == 2:
        rows = numbers(given, name)
    else:
        return np.broadcast_to(by_stage(subject, given, name), (steps, subject.n))
    if rows.shape != (steps, subject.n):
        raise BridgeError(
            f"{name} has shape {rows.shape}. A schedule has a row for each of the {steps} steps "
            f"and a column for each of the {subject.n} stages."
        )
    return rows


def catastrophes_of(subject: Subject, given: Any) -> list[tuple[float, Array]]:
    pairs = isinstance(given, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in given
    )
    if not pairs:
        raise BridgeError("catastrophes must be a list of (probability, share that survives).")
    name = "the share that survives a catastrophe"
    return [
        (
            number(chance, "A catastrophe's probability", 0, 1),
            numbers(left, name) if is_number(left) else by_stage(subject, left, name, rest=1),
        )
        for chance, left in given
    ]


def check_individuals(subject: Subject, source: Source, demographic: bool, variance: Any) -> Any:
    """Make sure that the rates can be chances, and return the variance of births."""
    if not demographic:
        if variance is not None:
            raise BridgeError("birth_variance needs demographic=True.")
        return None
    U = source.matrices["U"] if isinstance(source, Chosen) else source.mean("U")
    subject.undefined("survival_above_one", (U.sum(axis=-2) > _ROUNDED_SURVIVAL).any())
    if variance is None or (isinstance(variance, str) and variance == "single"):
        return variance
    if isinstance(variance, str) or np.shape(variance) != (subject.n, subject.n):
        raise BridgeError('birth_variance must be "single", or a matrix laid out like F.')
    return numbers(by_cell(variance), "birth_variance")
