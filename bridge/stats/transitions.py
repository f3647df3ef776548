"""The types of transition, and the cells that belong to each."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.dense import as_matrices
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.stages import stage_mask

# A model, or matrices by name, whose positive cells are the transitions that can happen.
Possible: TypeAlias = Mapping[Any, Any] | None

# The matrix that holds each type.
TYPES = {"stasis": "U", "shrinkage": "U", "growth": "U", "fecundity": "F", "clonality": "C"}


def region(kind: str, n: int) -> Array:
    """(n, n) mask of the cells of a type. Later stages count as larger."""
    i, j = np.indices((n, n))
    return {"stasis": i == j, "shrinkage": i < j, "growth": i > j}.get(kind, np.ones((n, n), bool))


def possible_cells(m: Batch, name: str, possible: Possible) -> Array:
    """(k, n, n) mask of the cells of U, F or C that are positive, or that the user says can be."""
    seen = m.published[name] > 0
    if possible is None:
        return seen
    if not (isinstance(possible, Mapping) and possible and set(possible) <= set("AUFC")) or set(
        possible
    ) == {"A"}:
        raise BridgeError('possible must be a split model, or masks by name: {"U": ..., "F": ...}.')
    if name not in possible:
        return seen
    mask = one_matrix(m, possible[name], f"possible[{name!r}]")
    return seen | (mask > 0)


def one_matrix(m: Batch, given: Any, name: str) -> Array:
    """An (n, n) option that holds for every model. Models of another size are undefined."""
    if isinstance(given, xr.DataArray) and set(given.dims) == {"to_stage", "from_stage"}:
        given = given.transpose("to_stage", "from_stage")
    matrix = as_matrices(given, name)
    if matrix.ndim != 2:
        raise BridgeError(f"{name} must be one matrix, for all the models.")
    m.undefined("no_such_stage", len(matrix) != m.n)
    return matrix if len(matrix) == m.n else np.zeros((m.n, m.n))


def included(m: Batch, exclude_from: Any, exclude_to: Any) -> Array:
    """(k, n, n) mask of the cells that are not excluded."""
    return ~stage_mask(m, exclude_to)[:, :, None] & ~stage_mask(m, exclude_from)[:, None, :]


def per_survivor(M: Array, U: Array) -> Array:
    """M with each column divided by its stage's survival, if any survive."""
    survival = U.sum(axis=1, keepdims=True)
    return M / np.where(survival > 0, survival, 1)
