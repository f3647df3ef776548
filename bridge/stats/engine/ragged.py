"""Results by stage or by cell for models of mixed sizes."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.stack.dense import stage_labels
from bridge.stack.rows import STAGE_DIMS, BySize
from bridge.stack.variables import Array


class Ragged(BySize):
    """Vectors or matrices, one for each model of a Stack of mixed sizes, without padding.

    `result[i]` is the labelled result for the model at position i; `len` and iteration work.
    `bridge.tidy(result, models)` gives a table with the stage names and metadata.
    """

    def __init__(self, groups: dict[int, tuple[Array, Any, Array]]) -> None:
        super().__init__(groups)
        count = len(self)
        self._size, self._row = np.empty(count, int), np.empty(count, int)
        for n, (positions, _, _) in groups.items():
            self._size[positions], self._row[positions] = n, np.arange(len(positions))

    def __getitem__(self, position: int) -> Any:
        position = operator.index(position)
        _, dense, names = self.groups[self._size[position]]
        row = self._row[position]
        one = dense.isel(model=row).drop_vars("stage_name", errors="ignore")
        dims = [dim for dim in STAGE_DIMS if one.sizes.get(dim) == names.shape[1]]
        return one.assign_coords(dict.fromkeys(dims, stage_labels(names[row])))

    def __iter__(self) -> Iterator[Any]:
        return (self[position] for position in range(len(self)))

    def by_size(self) -> dict[int, Any]:
        """One dense result for each number of stages."""
        return {n: dense for n, (_, dense, _) in self.groups.items()}

    def to_xarray(self) -> Any:
        """One result padded with NaN, with stages by position."""
        order = np.argsort(np.concatenate([positions for positions, _, _ in self.groups.values()]))
        parts = [_by_position(dense) for _, dense, _ in self.groups.values()]
        return xr.concat(parts, "model", join="outer").isel(model=order)

    def _names(self) -> Array:
        """(model, stage) names, padded with None."""
        names = np.full((len(self), max(self.groups)), None)
        for n, (positions, _, own) in self.groups.items():
            names[positions, :n] = own
        return names

    def to_dataframe(self) -> pd.DataFrame:
        """A long table in the order of the Stack, with stages by position."""
        tables, owners = [], []
        for positions, dense, _ in self.groups.values():
            dims = ["model", *(dim for dim in dense.dims if dim != "model")]
            tables.append(_by_position(dense).to_dataframe(dim_order=dims).reset_index())
            owners.append(np.repeat(positions, len(tables[-1]) // len(positions)))
        order = np.argsort(np.concatenate(owners), kind="stable")
        return pd.concat(tables).iloc[order].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Ragged: {len(self):,} models, {min(self.groups)} to {max(self.groups)} stages>"


def as_option(result: Ragged) -> Any:
    """A result by stage, padded and with its stage names, to serve as an option."""
    padded = result.to_xarray()
    by_stage = padded.dims == ("model", "stage")
    return padded.assign_coords(stage_name=(padded.dims, result._names())) if by_stage else padded


def _by_position(dense: Any) -> Any:
    positions = {dim: np.arange(size) for dim, size in dense.sizes.items() if dim in STAGE_DIMS}
    unlabelled = {d: np.arange(size) for d, size in dense.sizes.items() if d not in dense.coords}
    return dense.drop_vars("stage_name", errors="ignore").assign_coords(positions | unlabelled)
