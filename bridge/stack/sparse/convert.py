"""Between sparse arrays and those of SciPy and NumPy."""

import math
import sys
from typing import Any

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.sparse.array import SparseArray, matrices
from bridge.stack.sparse.cells import Cells, cells_of, edges_of, joined, union
from bridge.stack.variables import Array


def is_scipy(value: Any) -> bool:
    """Whether this is one of SciPy's sparse arrays or matrices. SciPy is not imported to ask."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and module.issparse(value)


def holds_scipy(value: Any) -> bool:
    """Whether this is a sparse array, ours or SciPy's, or a list with one in it at any depth."""
    if isinstance(value, list | tuple):
        return bool(value) and not np.isscalar(value[0]) and any(map(holds_scipy, value))
    return isinstance(value, SparseArray) or is_scipy(value)


def as_sparse(values: Any) -> SparseArray:
    """Matrices (..., rows, columns) of any kind, or a list of them, as a sparse array."""
    if isinstance(values, SparseArray):
        return values
    if is_scipy(values):
        return _of_scipy(values)
    if holds_scipy(values):
        return from_scipy(values)
    array = np.asarray(values)
    if array.ndim < 2 or array.dtype.kind not in "fiub":
        raise BridgeError("A list with sparse matrices in it must hold only matrices of numbers.")
    lengths = np.full(math.prod(array.shape[:-2]), array.shape[-2] * array.shape[-1])
    return SparseArray(array.shape, cells_of(array.ravel(), edges_of(lengths)))


def from_scipy(items: Any) -> SparseArray:
    """k matrices of one shape as a (k, rows, columns) array."""
    parts = [as_sparse(item) for item in items]
    if len(shapes := {part.shape for part in parts}) != 1:
        raise BridgeError(
            f"The matrices have the shapes {sorted(shapes)}. "
            "For models of different sizes, use bridge.Stack."
        )
    return SparseArray((len(parts), *parts[0].shape), joined([part.cells for part in parts]))


def _of_scipy(matrix: Any) -> SparseArray:
    if matrix.ndim < 2 or matrix.dtype.kind not in "fiub":
        raise BridgeError(
            f"This sparse array has shape {matrix.shape} and holds {matrix.dtype}, "
            "but a model needs a matrix of real numbers."
        )
    shape = matrix.shape
    # A copy, with its cells in order and those at one place added up.
    rows = matrix.astype(np.float64, copy=True).reshape(-1, shape[-1]).tocsr()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    first = np.arange(rows.shape[0], dtype=np.int64) * shape[-1]
    return matrices(shape, np.repeat(first, np.diff(rows.indptr)) + rows.indices, rows.data)


def csr_list(values: Any) -> list[Any]:
    """A new SciPy CSR array for each matrix of (..., rows, columns) values, dense or sparse.

    A matrix that is unknown as a whole has NaN in its stored cells and on its diagonal.
    """
    from scipy.sparse import csr_array

    array = as_sparse(values)
    cells, (height, width), found = array.cells, array.shape[-2:], []
    first = np.searchsorted(cells.places, cells.edges)
    for i, fill in enumerate(cells.fill):
        part = slice(first[i], first[i + 1])
        one = Cells(
            cells.edges[:2], cells.places[part] - cells.edges[i], cells.values[part], fill[None]
        )
        if fill != 0 and not np.isnan(fill):
            found.append(csr_array(one.between(0, height * width).reshape(height, width)))
            continue
        diagonal = np.arange(min(height, width) if fill != 0 else 0) * (width + 1)
        places = union([one.places, diagonal]) if len(diagonal) else one.places
        starts = np.arange(height + 1, dtype=np.int64) * width
        pointers = np.searchsorted(places, starts)
        columns = places - np.repeat(starts[:-1], np.diff(pointers))
        index = np.int32 if max(len(places), width) < 2**31 else np.int64
        parts = one.at(places).copy(), columns.astype(index), pointers.astype(index)
        found.append(csr_array(parts, shape=(height, width)))
    return found


def dense(values: Any) -> Array:
    """A NumPy array, not to be written to. Sparse values past the limits are refused."""
    return values.toarray() if isinstance(values, SparseArray) else np.asarray(values)


def held(values: Any) -> list[Array]:
    """Arrays that hold, between them, each value that occurs and no other."""
    if not isinstance(values, SparseArray):
        return [values]
    cells = values.cells
    return [cells.values, cells.fill[cells.counts < np.diff(cells.edges)]]


def data_of(labelled: Any) -> Any:
    """The values of a DataArray or Variable in memory: sparse if they are, or else NumPy's."""
    return labelled.data if isinstance(labelled.data, SparseArray) else labelled.values
