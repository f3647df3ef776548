"""Building a model from matrices."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bridge.errors import BridgeError
from bridge.stack.dense import as_dataset, as_labelled
from bridge.stack.variables import MATRICES, MATRIX_DIMS, VARIABLES


def model(
    A: ArrayLike | None = None,
    *,
    U: ArrayLike | None = None,
    F: ArrayLike | None = None,
    C: ArrayLike | None = None,
    stages: Sequence[str] | None = None,
    projection_interval: float | None = None,
) -> xr.Dataset:
    """A matrix model: a Dataset of A = U + F + C over (to_stage, from_stage).

    Give A alone, or two of A, U (survival and growth) and F (sexual reproduction); the third
    follows. C (clonal reproduction) defaults to zero. U alone makes a model whose fecundity is
    unknown. `projection_interval` is years per step. Arrays (..., n, n) make several models.

    >>> turtle = model(U=[[0, 0], [0.5, 0.9]], F=[[0, 4], [0, 0]], stages=["young", "adult"])
    >>> float(turtle["A"].sel(to_stage="young", from_stage="adult"))
    4.0
    """
    given = {
        name: as_labelled(values, name).copy()
        for name, values in zip(MATRICES, (A, U, F, C), strict=True)
        if values is not None
    }
    if not given:
        raise BridgeError("A model needs matrices: give A, or U and F.")
    try:
        matrices = xr.align(*given.values(), join="exact")
    except ValueError as error:
        shapes = ", ".join(f"{name} is {matrix.shape}" for name, matrix in given.items())
        raise BridgeError(f"The matrices must have the same stages: {shapes}. {error}") from error
    dataset = as_dataset(xr.Dataset(dict(zip(given, matrices, strict=True))))
    for name in dataset.data_vars:
        dataset[name].attrs = VARIABLES[str(name)].attrs
    dataset = dataset.assign_coords(dict.fromkeys(MATRIX_DIMS, _labels(dataset, stages)))
    if projection_interval is None:
        return dataset
    if not 0 < projection_interval < np.inf:
        raise BridgeError(
            f"projection_interval (years per step) must be positive, not {projection_interval}."
        )
    return dataset.assign_coords(projection_interval=float(projection_interval))


def _labels(dataset: xr.Dataset, stages: Sequence[str] | None) -> ArrayLike:
    if stages is None:
        dim = next((dim for dim in MATRIX_DIMS if dim in dataset.indexes), "to_stage")
        return dataset[dim].to_numpy()
    n = dataset.sizes["to_stage"]
    if isinstance(stages, str) or len(stages) != n:
        raise BridgeError(f"The model has {n} stages, so stages needs {n} names, not {stages!r}.")
    return np.array([str(name) for name in stages], dtype=object)
