"""Choosing models by position, mask or label."""

from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listed
from bridge.stack.align import Axis, aligned, labels_of
from bridge.stack.align import key as spelled
from bridge.stack.foreign import native
from bridge.stack.variables import Array


def select(key: Any, axis: Axis) -> Array:
    """Positions from a position, a slice, a list of positions or a mask."""
    count, key = len(axis), native(key)
    if isinstance(key, slice):
        return np.arange(count)[key]
    if pd.api.types.is_bool_dtype(getattr(key, "dtype", None)) and hasattr(key, "fillna"):
        key = key.fillna(False).astype(bool)
    if len(labels_of(key)) == 1 and key.dtype.kind in "bf":
        key = aligned(key, "The mask", axis)
    index = np.asarray(key)
    # A yes-or-no statistic with undefined values is 1, 0 or NaN. Undefined is not selected.
    if index.dtype.kind == "f" and len(index.shape) == 1 and len(index) == count:
        known = index[~np.isnan(index)]
        index = index == 1 if np.isin(known, (0, 1)).all() else index
    if index.dtype.kind == "b" and index.ndim == 1:
        if len(index) != count:
            raise BridgeError(f"The mask has {len(index)} values, but there are {count} models.")
        return np.flatnonzero(index)
    if index.shape == (0,):
        return np.empty(0, np.int64)
    if index.dtype.kind not in "iu" or index.ndim > 1:
        raise BridgeError(
            f"Choose models by position, slice, list of positions or mask, not by {key!r}. "
            "Use .query() to choose by metadata, or .sel() by label."
        )
    outside = (index < -count) | (index >= count)
    if outside.any():
        raise IndexError(
            f"There is no position {index[outside].flat[0]} among {count} models. "
            "Use .sel() to choose by label or MatrixID."
        )
    return np.where(index < 0, index + count, index)


def labelled(wanted: Any, labels: Array) -> Array:
    """The position of one label, or the positions of several."""
    wanted = np.asarray(native(wanted), object)
    places: dict[str, list[int]] = {}
    for position, label in enumerate(labels.tolist()):
        places.setdefault(spelled(label), []).append(position)
    if unknown := [label for label in wanted.flat if spelled(label) not in places]:
        raise BridgeError(
            f"No model is labelled {listed(unknown)}. The labels are {listed(labels, 5)}. "
            "To use those of a column, call .label(column) first."
        )
    found = [position for label in wanted.flat for position in places[spelled(label)]]
    if wanted.ndim == 0 and len(found) > 1:
        raise BridgeError(
            f"{len(found)} models are labelled {wanted.item()!r}. Put the label in a list to get "
            "them all."
        )
    return np.array(found if wanted.ndim else found[0], np.int64)
