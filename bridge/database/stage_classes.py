"""The databases' standard classes of stages: propagule, active and dormant."""

import numpy as np
import pandas as pd
import xarray as xr

from bridge.database.columns import text
from bridge.errors import BridgeError
from bridge.stack.facts import column
from bridge.stack.stack import Stack, labels_in, stage_rows
from bridge.stack.variables import Array

COLUMN = "MatrixClassOrganized"
# The databases' own spelling comes first; the others occur in releases.
SPELLINGS = {
    "propagule": ("prop", "propagule", "seed"),
    "active": ("active", "actve"),
    "dormant": ("dorm", "dormant"),
}


def class_of(values: pd.Series) -> Array:
    """The key of SPELLINGS for each stage, or "" if it has none."""
    meaning = {word: name for name, words in SPELLINGS.items() for word in words}
    return text(values).str.casefold().map(meaning).fillna("").to_numpy(object)


def stage_classes(stack: Stack) -> xr.Dataset:
    """Which stages are propagules, active or dormant, from `MatrixClassOrganized`.

    Along `model`: `first_active`, a position from 0 to give as `start=`, and `has_propagule`,
    `has_active` and `has_dormant`. These are NaN where an unclassified stage leaves them open.
    Over (model, stage): the masks `propagule`, `active` and `dormant`.
    In R: `Rcompadre::mpm_first_active`, `mpm_has_prop` and the like.

    >>> m = model(U=[[0.5, 0], [0.1, 0.8]])
    >>> db = bridge.build_database([m], stage_classes=[["propagule", "active"]])
    >>> bridge.life_expectancy(db, start=stage_classes(db)["first_active"]).values.round(6)
    array([5.])
    """
    values = column(stage_rows(stack), COLUMN) if isinstance(stack, Stack) else None
    if values is None:
        raise BridgeError(
            f"This needs a Stack whose stage table has the column {COLUMN}. Take one model as "
            "stack[[3]], or give your own models classes with bridge.build_database."
        )
    used = np.arange(stack.sizes.max(initial=1)) < stack.sizes[:, None]
    classes = class_of(values)
    masks = {name: np.zeros(used.shape, bool) for name in (*SPELLINGS, "")}
    for name, mask in masks.items():
        mask[used] = classes == name
    unclassified = masks.pop("")
    first = (masks["active"] | unclassified).argmax(axis=1)
    settled = masks["active"][np.arange(len(stack)), first]
    result = xr.Dataset(
        {"first_active": ("model", first if settled.all() else np.where(settled, first, np.nan))},
        {"model": labels_in(stack)},
    )
    for name, mask in masks.items():
        has = mask.any(axis=1)
        open_ = ~has & unclassified.any(axis=1)
        result[f"has_{name}"] = ("model", np.where(open_, np.nan, has) if open_.any() else has)
        result[name] = (("model", "stage"), mask)
    return result
