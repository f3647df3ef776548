"""Models of one size: checking arrays and xarray objects, and labelling matrices."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.variables import MATRICES, MATRIX_DIMS, VARIABLES, Array


def as_matrices(values: Any, name: str = "A") -> Array:
    """A float array of shape (..., n, n)."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise BridgeError(
            f"{name} must be a matrix of real numbers ({error}). "
            "For models of different sizes, use bridge.Stack."
        ) from error
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    _check_square(array.shape, name)
    return array


def _check_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] == 0:
        raise BridgeError(
            f"{name} has shape {shape}. A matrix must be square, with at least one stage: "
            "(n, n), or (..., n, n) for several."
        )


def as_labelled(values: Any, name: str = "A") -> xr.DataArray:
    """A DataArray that ends in MATRIX_DIMS. Dimensions with other names go by position."""
    if isinstance(values, pd.DataFrame):
        names = next(
            (i for i in (values.index, values.columns) if not isinstance(i, pd.RangeIndex)), None
        )
        if set(values.index) == set(values.columns) and not values.index.equals(values.columns):
            values = values[values.index]
        coords = {} if names is None else dict.fromkeys(MATRIX_DIMS, names.to_numpy())
        return xr.DataArray(as_matrices(values, name), dims=MATRIX_DIMS, coords=coords)
    if not isinstance(values, xr.DataArray):
        array = as_matrices(values, name)
        leading = ["model"] if array.ndim == 3 else [f"dim_{i}" for i in range(array.ndim - 2)]
        return xr.DataArray(array, dims=(*leading, *MATRIX_DIMS))
    named = [dim for dim in MATRIX_DIMS if dim in values.dims]
    if len(named) == 1 or values.ndim < 2:
        raise BridgeError(f"{name} has dimensions {values.dims}, but needs both of {MATRIX_DIMS}.")
    if not named:
        values = values.rename(dict(zip(values.dims[-2:], MATRIX_DIMS, strict=True)))
    values = values.transpose(..., *MATRIX_DIMS)
    _check_square(values.shape, name)
    if values.dtype.kind not in "fiub":
        raise BridgeError(f"{name} must be a matrix of real numbers, but holds {values.dtype}.")
    return values.astype(np.float64, copy=False)


def as_dataset(models: Any) -> xr.Dataset:
    """Checked models: A, and U, F and C if there is a split, all over the same dimensions."""
    if not isinstance(models, xr.Dataset):
        models = xr.Dataset({"A": as_labelled(models)})
    given = [name for name in MATRICES if name in models.data_vars]
    if not given:
        raise BridgeError("This Dataset has none of A, U, F and C. Build it with bridge.model.")
    matrices = {name: as_labelled(models[name], name) for name in given}
    if len({matrix.dims for matrix in matrices.values()}) > 1:
        shared = xr.broadcast(*matrices.values())
        matrices = {n: m.transpose(..., *MATRIX_DIMS) for n, m in zip(given, shared, strict=True)}
    dataset = xr.Dataset(completed(matrices, xr), attrs=models.attrs)
    if "F" not in given and "C" not in given and "A" not in given:
        dataset = dataset.assign_coords(fecundity_known=False)
    # A fact kept as a data variable still counts.
    facts = {n: models[n] for n in models.data_vars if n in VARIABLES and n not in MATRICES}
    return _same_order(dataset.assign_coords(facts))


def completed(given: dict[str, Any], library: Any, *, rounding: float = 1e-15) -> dict[str, Any]:
    """Fill in what follows from A = U + F + C. `library` is that of the arrays: np or xr."""
    if set(given) == {"A"}:
        return given
    if "U" not in given and not {"A", "F"} <= set(given):
        raise BridgeError(
            f"A model cannot be made from {' and '.join(given)} alone. Give A, or U and F."
        )
    zero = library.zeros_like(next(iter(given.values())))
    parts = {"C": zero, **given}
    if "A" not in parts:
        parts.setdefault("F", zero.copy())
        parts["A"] = parts["U"] + parts["F"] + parts["C"]
    for missing, other in ("UF", "FU"):
        if missing not in parts:
            rest = parts["A"] - parts[other] - parts["C"]
            # Rounding in the subtraction must not invent a transition.
            parts[missing] = library.where(abs(rest) <= rounding * abs(parts["A"]), 0.0, rest)
    return {name: parts[name] for name in MATRICES}


def _same_order(dataset: xr.Dataset) -> xr.Dataset:
    """Rows and columns that list the same stages in different orders would give wrong numbers."""
    rows, columns = (dataset.indexes.get(dim) for dim in MATRIX_DIMS)
    if rows is None or columns is None or rows.equals(columns):
        return dataset
    if set(rows) == set(columns) and rows.is_unique:
        return dataset.isel(from_stage=columns.get_indexer(rows))
    if set(rows) & set(columns):
        raise BridgeError(
            f"The rows are the stages {list(rows)}, but the columns are {list(columns)}. "
            "Select the same stages along to_stage and from_stage."
        )
    return dataset


def stage_names(dataset: xr.Dataset) -> Array:
    """Names of shape (n,), or (..., n) where they differ between models. None for no name."""
    if "stage_name" in dataset.coords:
        names = dataset["stage_name"].broadcast_like(dataset["A"].isel(from_stage=0, drop=True))
        values = names.transpose(*dataset["A"].dims[:-1]).to_numpy().astype(object)
        return np.where(pd.isna(values), np.array(None), values)
    n = dataset.sizes["to_stage"]
    for dim in MATRIX_DIMS:
        if dim in dataset.indexes and list(dataset.indexes[dim]) != list(range(n)):
            return np.array([str(name) for name in dataset.indexes[dim]], dtype=object)
    return np.full(n, None)


def stage_labels(names: Array) -> Array:
    """The coordinate for one model's stages: positions where they have no names."""
    if all(name is None for name in names):
        return np.arange(len(names))
    return np.array([str(i) if n is None else n for i, n in enumerate(names)], dtype=object)


def labelled_models(
    matrices: Mapping[str, Array], names: Array, coords: Mapping[Hashable, Any]
) -> xr.Dataset:
    """A Dataset from (n, n) or (model, n, n) matrices, with (n,) or (model, n) stage names."""
    leading = ("model",) * (names.ndim - 1)
    coords = dict(coords)
    if leading and len(names) and (names == names[0]).all():
        names = names[0]
    if names.ndim == 1:
        coords |= dict.fromkeys(MATRIX_DIMS, stage_labels(names))
    else:
        coords |= dict.fromkeys(MATRIX_DIMS, np.arange(names.shape[1]))
        coords["stage_name"] = (("model", "to_stage"), names)
    variables = {
        name: ((*leading, *MATRIX_DIMS), values, VARIABLES[name].attrs)
        for name, values in matrices.items()
    }
    return xr.Dataset(variables, coords)
