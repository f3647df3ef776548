"""Index arithmetic for the contiguous ragged layout."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.variables import FACTS, MATRICES, VARIABLES, Array


class Group(NamedTuple):
    """Models of one size, as dense arrays with the model first."""

    positions: Array
    matrices: dict[str, Array]
    stage_names: Array
    facts: dict[str, Array]
    stage_classes: Array | None = None


def ragged_dataset(values: Mapping[str, Any]) -> xr.Dataset:
    """The read-only Dataset behind a Stack, from flat arrays named as in VARIABLES."""
    sizes = np.asarray(values["n_stages"], dtype=np.int64)
    if (sizes < 1).any():
        raise BridgeError(f"Model {np.argmax(sizes < 1) + 1} has no stages.")
    values = {**values, "n_cells": sizes**2}
    lengths = {"model": len(sizes), "stage": sizes.sum(), "cell": (sizes**2).sum()}
    variables = {}
    for name, declared in VARIABLES.items():
        if name not in values:
            continue
        array: Array = np.asarray(values[name], dtype=declared.dtype).view()
        if array.shape != (lengths[declared.dim],):
            raise BridgeError(
                f"{name} has {array.size} values, but the models' sizes call for "
                f"{lengths[declared.dim]}."
            )
        array.flags.writeable = False
        # fastpath keeps xarray from passing text through pandas, which turns None into NaN.
        variables[name] = xr.Variable((declared.dim,), array, declared.attrs, fastpath=True)
    return xr.Dataset(variables)


def starts(counts: Array) -> Array:
    """Where each run begins."""
    return np.cumsum(counts, dtype=np.int64) - counts


def runs(counts: Array, positions: Array) -> Array:
    """Indices of the elements of the chosen runs, in order."""
    chosen = counts[positions]
    return np.repeat(starts(counts)[positions] - starts(chosen), chosen) + np.arange(chosen.sum())


def groups(
    dataset: xr.Dataset, max_cells: int | None = None, classes: Array | None = None
) -> Iterator[Group]:
    """The models of a ragged Dataset by increasing size, at most `max_cells` cells at a time."""
    arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
    sizes = arrays["n_stages"]
    first_cell, first_stage = starts(arrays["n_cells"]), starts(sizes)
    for n in np.unique(sizes).tolist():
        same = np.flatnonzero(sizes == n)
        step = len(same) if max_cells is None else max(1, max_cells // n**2)
        for begin in range(0, len(same), step):
            positions = same[begin : begin + step]
            cells = first_cell[positions, None] + np.arange(n * n)
            stages = first_stage[positions, None] + np.arange(n)
            yield Group(
                positions,
                {m: arrays[m][cells].reshape(-1, n, n) for m in MATRICES if m in arrays},
                arrays["stage_name"][stages],
                {name: arrays[name][positions] for name in FACTS},
                None if classes is None else classes[stages],
            )
