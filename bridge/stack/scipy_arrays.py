"""Models and results as SciPy's sparse arrays."""

from typing import Any

import xarray as xr

from bridge.errors import BridgeError
from bridge.stack import layout, sparse
from bridge.stack.dense import as_dataset
from bridge.stack.foreign import as_models
from bridge.stack.matrices import as_labelled
from bridge.stack.rows import BySize
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRICES


def to_scipy(models: Any, matrix: str = "A") -> Any:
    """A matrix as a `scipy.sparse.csr_array`, or a list of them for several models.

    `models` is a model, a Stack, or a result by cell such as elasticities; sparse or dense.
    `matrix` chooses among a model's A, U, F and C. Rows are `to_stage` and columns `from_stage`.
    A matrix that is undefined as a whole has NaN on its diagonal. The arrays are copies.

    Parameters
    ----------
    models
        A model, a Stack, or a result by cell.
    matrix
        Which of a model's matrices: "A", "U", "F" or "C".

    Returns
    -------
    A sparse array, or a list of them.

    >>> from scipy.sparse import eye_array
    >>> plant = bridge.model(U=eye_array(3, k=-1) / 2, F=eye_array(3, k=2))
    >>> to_scipy(plant).nnz, to_scipy(plant, "U").nnz
    (3, 2)
    """
    models = as_models(models)
    if isinstance(models, list | tuple) and any(isinstance(m, xr.Dataset) for m in models):
        models = Stack(models)
    if isinstance(models, xr.Dataset):
        if matrix in MATRICES or matrix not in models:
            models = as_dataset(models)
        if "n_stages" in models.coords and models.sizes.get("model"):
            models = Stack(models)
    if isinstance(models, BySize):
        parts = [(at, to_scipy(result, matrix)) for at, result, _ in models.groups.values()]
    elif isinstance(models, Stack):
        _check(matrix, [name for name in MATRICES if name in models.dataset])
        groups = layout.groups(models.dataset)
        parts = [(group.positions, sparse.csr_list(group.matrices[matrix])) for group in groups]
    else:
        whole = isinstance(models, xr.Dataset)
        _check(matrix, list(models.data_vars) if whole else ["A"])
        values = sparse.data_of(as_labelled(models[matrix] if whole else models))
        return _nested(values)
    found = {int(i): one for at, own in parts for i, one in zip(at, own, strict=True)}
    return [found[i] for i in range(len(found))]


def _nested(values: Any) -> Any:
    if values.ndim > 3:
        return [_nested(part) for part in values]
    found = sparse.csr_list(values)
    return found if values.ndim == 3 else found[0]


def _check(matrix: str, present: list[Any]) -> None:
    if matrix not in present:
        raise BridgeError(f"There is no matrix {matrix!r} here, only {', '.join(present)}.")
