"""Putting transformed matrices back among the labels and metadata that still hold."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack import classes, layout
from bridge.stack.dense import stage_labels, stage_names
from bridge.stack.facts import facts_from
from bridge.stack.stack import Stack, assemble, stage_rows, variables_of
from bridge.stack.variables import CLASSES, FACTS, MATRICES, MATRIX_DIMS, VARIABLES, Array
from bridge.stats.engine.call import Output

# The new stages, while the old are still about.
NEW_DIMS = ("new_to_stage", "new_from_stage")

# The columns of COMPADRE and COMADRE that each kind of change makes untrue.
_STALE = {
    "merged": ("MatrixDimension",),
    "step": ("ProjectionInterval", "AnnualPeriodicity"),
    "divided": ("MatrixSplit",),
}


def rebuilt_dataset(old: xr.Dataset, changed: xr.Dataset) -> xr.Dataset:
    """Models over the leading dimensions of `old`. Matrices on Dask stay lazy."""
    leading = old["A"].dims[:-2]
    same_stages = "merged" not in changed and "order" not in changed
    coords: dict[Any, Any] = {
        name: coord.variable
        for name, coord in old.coords.items()
        if same_stages or not set(coord.dims) & set(MATRIX_DIMS)
    }
    if NEW_DIMS[0] in changed.coords:
        coords.pop("stage_name", None)
        coords |= dict.fromkeys(MATRIX_DIMS, changed[NEW_DIMS[0]].to_numpy())
    elif not same_stages:
        coords |= dict.fromkeys(MATRIX_DIMS, np.arange(changed.sizes[NEW_DIMS[0]]))
    if "order" in changed:
        coords |= _moved_names(stage_names(old), changed["order"])
        if (known := classes.in_dataset(old)) is not None:
            coords[CLASSES] = _moved_classes(known, changed["order"])
    if "step" in changed and "projection_interval" in coords:
        coords["projection_interval"] = coords["projection_interval"] * changed["step"].variable
    if "divided" in changed:
        coords.pop("split_known", None)
    stale = {column for change in _STALE if change in changed for column in _STALE[change]}
    variables = {
        name: ((*leading, *MATRIX_DIMS), changed[name].data, VARIABLES[name].attrs)
        for name in MATRICES
        if name in changed
    }
    result = xr.Dataset(variables, coords, {k: v for k, v in old.attrs.items() if k not in stale})
    return _without_absent(result, changed["absent"]) if "absent" in changed else result


def _taken(names: Array, order: Array) -> Array:
    """An undefined model's stages stay where they were."""
    order = np.where(np.isnan(order), np.arange(order.shape[-1]), order).astype(int)
    return np.take_along_axis(np.broadcast_to(names, order.shape), order, axis=-1)


def _moved_names(names: Array, order: xr.DataArray) -> dict[str, Any]:
    if np.equal(names, np.array(None)).all():
        return {}
    dims = (*order.dims[:-1], "to_stage")
    old = xr.Variable(dims[-names.ndim :], names)
    if order.chunks:
        old = old.chunk(dict(zip(old.dims, order.chunks[-names.ndim :], strict=True)))
    moved = xr.apply_ufunc(
        _taken,
        old,
        xr.Variable(dims, order.data),
        input_core_dims=[["to_stage"]] * 2,
        output_core_dims=[["to_stage"]],
        dask="parallelized",
        output_dtypes=[object],
    ).transpose(*dims)
    if moved.chunks is None and moved.size:
        values = moved.to_numpy().astype(object).reshape(-1, names.shape[-1])
        values = np.where(pd.isna(values), np.array(None), values)
        if (values == values[0]).all():
            return dict.fromkeys(MATRIX_DIMS, stage_labels(values[0]))
    return {"stage_name": moved}


def _moved_classes(known: xr.Variable, order: xr.DataArray) -> xr.Variable:
    places = xr.Variable((*order.dims[:-1], "from_stage"), order.data)
    known = known.compute().set_dims(dict(places.sizes))
    if order.chunks:
        known = known.chunk(dict(places.chunksizes))
    return xr.apply_ufunc(
        _taken,
        known,
        places,
        input_core_dims=[["from_stage"]] * 2,
        output_core_dims=[["from_stage"]],
        dask="parallelized",
        output_dtypes=[known.dtype],
    )


def _without_absent(models: xr.Dataset, absent: xr.DataArray) -> xr.Dataset:
    rows = absent.to_numpy().astype(float).reshape(-1, absent.shape[-1])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if not len(rows):
        return models
    if (rows != rows[0]).any():
        raise BridgeError(
            "These models lack different stages, so they would no longer fit one Dataset. "
            "Pass bridge.Stack(models)."
        )
    return models.isel(dict.fromkeys(MATRIX_DIMS, np.flatnonzero(rows[0] == 0)))


def rebuilt_stack(
    old: Stack, groups: list[layout.Group], results: list[dict[str, Output]]
) -> Stack:
    """The new models in the old order, with the metadata and, unless merged, the stage table."""
    arrays, kinds = variables_of(old), set(results[0])
    facts = {name: arrays[name].copy() for name in FACTS}
    sizes, kept = np.empty(len(old), np.int64), []
    for group, result in zip(groups, results, strict=True):
        shape = result["A"].values.shape[:2]
        kept.append(result["absent"].values != 1 if "absent" in kinds else np.ones(shape, bool))
        sizes[group.positions] = kept[-1].sum(axis=1)
        if "step" in kinds:
            facts["projection_interval"][group.positions] *= result["step"].values
    facts["split_known"] |= "divided" in kinds

    values = {name: np.empty((sizes**2).sum()) for name in MATRICES if name in kinds}
    names, origin = np.full(sizes.sum(), None), np.arange(sizes.sum())
    for group, result, keep in zip(groups, results, kept, strict=True):
        cells, stages = (layout.runs(count, group.positions) for count in (sizes**2, sizes))
        for name, flat in values.items():
            flat[cells] = result[name].values[keep[:, :, None] & keep[:, None, :]]
        if "order" in kinds:
            origin[stages] = _taken(stages.reshape(keep.shape), result["order"].values).ravel()
        if NEW_DIMS[0] in result["A"].coords:
            names[stages] = np.broadcast_to(result["A"].coords[NEW_DIMS[0]], keep.shape)[keep]
        elif "merged" not in kinds:
            names[stages] = arrays["stage_name"][origin[stages]]

    table = None
    if "merged" not in kinds:
        table = stage_rows(old).iloc[origin].copy()
        if results[0]["A"].coords:
            _restate(table, "MatrixClassAuthor", names)
        if "order" in kinds:
            numbers = np.arange(len(origin)) - np.repeat(layout.starts(sizes), sizes) + 1
            _restate(table, "MatrixClassNumber", numbers)
    return assemble(
        {**values, **facts, "n_stages": sizes, "stage_name": names},
        metadata=_metadata(old, kinds, sizes, facts["projection_interval"]),
        stage_table=table,
        version=old.version,
        provenance=old.provenance,
    )


def _metadata(old: Stack, kinds: set[str], sizes: Array, years: Array) -> pd.DataFrame:
    table = old.metadata
    if "merged" in kinds:
        _restate(table, "MatrixDimension", sizes)
    if "divided" in kinds:
        _restate(table, "MatrixSplit", "Divided")
    if "step" in kinds:
        # Under this name an old release holds steps per year.
        twos = table.drop(columns=list(_STALE["step"]), errors="ignore").assign(
            ProjectionInterval=2
        )
        inverted = facts_from(twos, old.version)["projection_interval"] < 1
        _restate(table, "ProjectionInterval", np.where(inverted, 1 / years, years))
        _restate(table, "AnnualPeriodicity", 1 / years)
    return table


def _restate(table: pd.DataFrame, column: str, values: Any) -> None:
    for position in np.flatnonzero(table.columns == column):
        table.isetitem(int(position), values)
