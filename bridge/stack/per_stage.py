"""Options with a value for each stage or cell, lined up with every model of a Dataset."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.align import Axis, aligned, like, stage_axis
from bridge.stack.dense import stage_names
from bridge.stack.foreign import native
from bridge.stack.matrices import matrix_for
from bridge.stack.variables import MATRIX_DIMS, Array


def by_stage(
    value: Any, name: str, models: xr.Dataset, *, also: Sequence[pd.Index] = (), extra: bool = False
) -> Array:
    """(..., n) from one number, one for each stage, or those for each model.

    `also` are other names of the stages. With `extra`, the labels may name further stages.
    """
    columns, value = models["A"].isel(to_stage=0, drop=True), native(value)
    leading = columns.dims[:-1]
    if isinstance(value, pd.DataFrame) and len(leading) == 1:
        value = xr.DataArray(value.values, dims=columns.dims).assign_coords(
            {dim: axis.values for dim, axis in zip(columns.dims, value.axes, strict=True)}
        )
    if isinstance(value, xr.DataArray):
        value = like(value, columns, name, leading).transpose(*leading, ..., missing_dims="ignore")
        if len(own := [dim for dim in value.dims if dim not in leading]) < 2:
            value = value.expand_dims([dim for dim in leading if dim not in value.dims])
            value = value.transpose(*leading, ...)
            value = value if own else value.values[..., None]

    def line_up(axis: Axis) -> Any:
        return aligned(value, name, replace(axis, others=[*axis.others, *also]), extra=extra)

    return _for_each(models, line_up, columns.shape, f"{name} must be one number, or one for each")


def by_cell(value: Any, name: str, models: xr.Dataset) -> Array:
    """(..., n, n) from one matrix for all the models."""
    shape = models["A"].shape

    def line_up(axis: Axis) -> Any:
        matrix = matrix_for(value, name, axis)
        if np.shape(matrix) != shape[-2:]:
            raise BridgeError(
                f"{name} has shape {np.shape(matrix)}, but there are {shape[-1]} stages."
            )
        return matrix

    return _for_each(models, line_up, shape, f"{name} must be one matrix")


def _for_each(
    models: xr.Dataset, line_up: Callable[[Axis], Any], shape: tuple[int, ...], need: str
) -> Array:
    """Models of one size may still name their stages differently."""
    names = np.broadcast_to(stage_names(models), models["A"].shape[:-1])
    result: Any = np.broadcast_to(0.0, shape)
    for naming in dict.fromkeys(map(tuple, names.reshape(-1, names.shape[-1]).tolist())):
        lined_up = line_up(stage_axis(naming))
        try:
            values = np.broadcast_to(lined_up, shape)
        except ValueError as error:
            n = models.sizes[MATRIX_DIMS[0]]
            raise BridgeError(f"{need} of the {n} stages of these models ({error}).") from error
        alike = np.all(names == np.array(naming, object), axis=-1)
        alike = np.reshape(alike, alike.shape + (1,) * (len(shape) - alike.ndim))
        result = values if alike.all() else np.where(alike, values, result)
    return result
