"""Building a model from matrices."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bridge.errors import BridgeError
from bridge.stack.align import like
from bridge.stack.dense import as_dataset
from bridge.stack.matrices import as_labelled, in_one_order
from bridge.stack.variables import MATRICES, VARIABLES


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
    SciPy's sparse arrays make a sparse model, whose zeros take no memory: see `to_scipy`.
    Labelled matrices are matched by their stage names. `stages` puts those in its order, or names
    the stages if they have no names or other ones. A bare matrix is taken to be in the final order.

    Parameters
    ----------
    A
        The whole projection matrix. Individuals go from its columns to its rows.
    U
        Survival and growth.
    F
        Sexual reproduction.
    C
        Clonal reproduction.
    stages
        The names of the stages, in order.

    Returns
    -------
    A model: a Dataset of the matrices.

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
    dataset = as_dataset(xr.Dataset(_over_the_same_models(in_one_order(given, stages))))
    for name in dataset.data_vars:
        dataset[name].attrs = VARIABLES[str(name)].attrs
    if projection_interval is None:
        return dataset
    if not 0 < projection_interval < np.inf:
        raise BridgeError(
            f"projection_interval (years per step) must be positive, not {projection_interval}."
        )
    return dataset.assign_coords(projection_interval=float(projection_interval))


def _over_the_same_models(matrices: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Along each leading dimension, every matrix follows the first that has it."""
    found: dict[str, xr.DataArray] = {}
    for name, matrix in matrices.items():
        for earlier in found.values():
            matrix = like(matrix, earlier, name, matrix.dims[:-2])
        found[name] = matrix
    return found
