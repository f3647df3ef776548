"""Turning the stages that a user names into arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.options import PerModel, Start


def one_stage(m: Batch, stage: Any) -> Array:
    """(k, n) mask of the stage with this name or position, which may differ by model."""
    which = np.asarray(stage.values if isinstance(stage, PerModel) else stage)
    if which.dtype.kind in "UO" and which.ndim == isinstance(stage, PerModel):
        found = m.stage_names == which.astype(object)[..., None]
        m.undefined("ambiguous_stage", found.sum(axis=1) > 1)
    elif which.dtype.kind in "iu" or (isinstance(stage, PerModel) and which.dtype.kind == "f"):
        found = np.arange(m.n) == np.where(which < 0, which + m.n, which)[..., None]
        found = np.broadcast_to(found, (m.k, m.n))
    else:
        raise BridgeError(f"A stage is given by its name or its position from 0, not {stage!r}.")
    m.undefined("no_such_stage", ~found.any(axis=1))
    return found


def stage_mask(m: Batch, stages: Any) -> Array:
    """(k, n) mask from one stage, a list of stages, a mask over the stages, or None for none."""
    if stages is None:
        return np.zeros((m.k, m.n), bool)
    if isinstance(stages, PerModel):
        return stage_vector(m, stages) > 0 if stages.values.ndim == 2 else one_stage(m, stages)
    if np.ndim(stages) == 0:
        return one_stage(m, stages)
    if np.asarray(stages).dtype.kind == "b":
        return stage_vector(m, stages) > 0
    found = np.zeros((m.k, m.n), bool)
    for stage in stages.values if isinstance(stages, xr.DataArray) else stages:
        found |= one_stage(m, stage)
    return found


def stage_vector(m: Batch, given: Any) -> Array:
    """(k, n) non-negative amounts: one in a given stage, a vector, or amounts by name."""
    if isinstance(given, xr.DataArray) and given.ndim == 1:
        given = given.to_series()
    if isinstance(given, pd.Series) and not pd.api.types.is_numeric_dtype(given.index):
        # Names can repeat, and then only their order tells them apart.
        in_order = len(given) == m.n and (m.stage_names == given.index.to_numpy(object)).all()
        if not (in_order or given.index.is_unique):
            raise BridgeError("The vector repeats a stage name, and is not in the model's order.")
        given = given.to_numpy() if in_order else given.to_dict()
    elif isinstance(given, pd.Series):
        given = given.sort_index()
    if isinstance(given, Mapping):
        amounts = _amounts(list(given.values()))
        zero = np.zeros((m.k, m.n))
        return sum((a * one_stage(m, s) for s, a in zip(given, amounts, strict=True)), zero)
    if isinstance(given, PerModel) and given.values.ndim == 2:
        # Padded results of mixed sizes end in NaN.
        padding, values = given.values[:, m.n :], given.values[:, : m.n].astype(float)
        m.undefined("no_such_stage", (values.shape[1] < m.n) | (padding > 0).any(axis=1))
        m.undefined("missing", np.isnan(values).any(axis=1))
        return _amounts(np.nan_to_num(values)) if values.shape[1] == m.n else np.zeros((m.k, m.n))
    if isinstance(given, PerModel) or np.ndim(given) == 0:
        return one_stage(m, given).astype(float)
    amounts = _amounts(given)
    if amounts.ndim > 1:
        raise BridgeError("To give each model its own vector, use a DataArray along the models.")
    m.undefined("no_such_stage", len(amounts) != m.n)
    return np.broadcast_to(amounts if len(amounts) == m.n else 0.0, (m.k, m.n))


def start_weights(m: Batch, start: Start) -> Array:
    """(k, n) shares of a cohort, summing to 1."""
    amounts = stage_vector(m, start)
    total = amounts.sum(axis=1, keepdims=True)
    if ((total[:, 0] == 0) & ~m.notes.lost).any():
        raise BridgeError("The weights of start are all zero.")
    return amounts / np.where(total > 0, total, 1)


def _amounts(values: Any) -> Array:
    try:
        amounts = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise BridgeError(f"A vector over the stages must hold numbers, not {values!r}.") from error
    if not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise BridgeError(f"A vector over the stages must be finite and not negative: {values!r}.")
    return amounts
