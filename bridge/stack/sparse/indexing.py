"""Selecting from a sparse array, and moving its axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bridge.stack.sparse.cells import check_room, spans
from bridge.stack.variables import Array

if TYPE_CHECKING:
    from bridge.stack.sparse.array import SparseArray


def select(array: SparseArray, key: Any) -> Any:
    """`array[key]`: sparse while it is matrices, and dense for rows, columns and single cells."""
    key = key if isinstance(key, tuple) else (key,)
    if len(key) == 1 and isinstance(key[0], type(array)) and key[0].dtype == bool:
        mask = key[0].cells
        if key[0].shape == array.shape and not mask.fill.any():
            return array.cells.at(mask.places[mask.values])
    key = tuple(k if _is_basic(k) else np.asarray(k, None if np.size(k) else int) for k in key)
    found = _flat(array, key) if array.ndim == 1 else _matrices(array, key)
    found = _one_by_one(array, key) if found is None else found
    return array.viewed(found, lambda whole: whole[key]) if all(map(_is_basic, key)) else found


def _is_basic(key: Any) -> bool:
    return key is None or key is ... or isinstance(key, int | np.integer | slice)


def _flat(array: SparseArray, key: tuple[Any, ...]) -> Any:
    key = tuple(k for k in key if k is not ...) or (slice(None),)
    if len(key) > 1 or not isinstance(key[0], slice) or key[0].step not in (None, 1):
        return None
    begin, end, _ = key[0].indices(array.size)
    return array.cells.between(begin, max(begin, end))


def _matrices(array: SparseArray, key: tuple[Any, ...]) -> SparseArray | None:
    """The selection, if it is the same rows and columns of some of the matrices."""
    used = sum(k.ndim if _is_mask(k) else k is not None and k is not ... for k in key)
    at = next((i for i, k in enumerate(key) if k is ...), len(key))
    key = (*key[:at], *[slice(None)] * (array.ndim - used), *key[at + 1 :])
    if len(key) < 2:
        return None
    (*leading, rows, columns), numbers = key, numbering(array)
    sides = [side for side in (rows, columns) if not isinstance(side, slice)]
    if used > array.ndim or not all(isinstance(side, np.ndarray) for side in sides):
        return None
    if len(sides) == 2:  # as np.ix_ and xarray give them
        if any(not isinstance(k, np.ndarray) or k.ndim < 2 or _is_mask(k) for k in key):
            return None
        crossed = rows.size == rows.shape[-2] and columns.size == columns.shape[-1]
        if not crossed or any(k.shape[-2:] != (1, 1) for k in leading):
            return None
        chosen = numbers[tuple(k[..., 0, 0] for k in leading)]
        depth = max(k.ndim for k in key) - 2
        chosen = np.reshape(chosen, (1,) * (depth - np.ndim(chosen)) + np.shape(chosen))
        rows, columns = rows.ravel(), columns.ravel()
    elif sides and (sides[0].ndim != 1 or not all(isinstance(k, slice) for k in leading)):
        return None
    else:
        chosen = numbers[tuple(leading)]
    rows, columns = np.arange(array.shape[-2])[rows], np.arange(array.shape[-1])[columns]
    if not (len(rows) and len(columns)):
        return None
    return _with_sides(take(array, chosen), rows, columns)


def _is_mask(key: Any) -> bool:
    return isinstance(key, np.ndarray) and key.dtype == bool


def take(array: SparseArray, numbers: Array) -> SparseArray:
    """The matrices with these flat numbers, laid out as the numbers are."""
    return type(array)(np.shape(numbers) + array.shape[-2:], array.cells.take(np.ravel(numbers)))


def _with_sides(array: SparseArray, rows: Array, columns: Array) -> SparseArray:
    height, width = array.shape[-2:]
    if np.array_equal(rows, np.arange(height)) and np.array_equal(columns, np.arange(width)):
        return array
    cells = array.cells
    owners, within = cells.located()
    first, row = _found(within // width, rows, height)
    second, column = _found(within[first] % width, columns, width)
    which, size = first[second], len(rows) * len(columns)
    places = owners[which] * size + row[second] * len(columns) + column
    edges = np.arange(len(cells.edges)) * size
    return type(array)(
        (*array.shape[:-2], len(rows), len(columns)), cells.moved(edges, places, which)
    )


def _found(old: Array, wanted: Array, n: int) -> tuple[Array, Array]:
    """Which of `old` are among `wanted`, and where there: twice if they are wanted twice."""
    times = np.bincount(wanted, minlength=n)
    where = np.argsort(wanted, kind="stable")[spans((np.cumsum(times) - times)[old], times[old])]
    return np.repeat(np.arange(len(old)), times[old]), where


def _one_by_one(array: SparseArray, key: tuple[Any, ...]) -> Array:
    if array.ndim == 1 and len(key) == 1 and np.asarray(key[0]).dtype.kind in "iu":
        if np.size(key[0]) and not -array.size <= np.min(key[0]) <= np.max(key[0]) < array.size:
            raise IndexError(f"an index is out of bounds for {array.size} cells")
        return array.cells.at(np.asarray(key[0], np.int64) % array.size)[()]
    if array.ndim == 1:
        return array.toarray()[key]
    picked = [k for k in key if not _is_basic(k) and not _is_mask(k)]
    check_room(math.prod(np.broadcast_shapes(*(k.shape for k in picked))))
    count = np.broadcast_to(False, array.shape)[key].size
    if count * 8 > array.size:
        return np.array(array.toarray()[key])[()]
    check_room(count)
    places: Any = 0
    for n, axis in zip(array.shape, np.indices(array.shape, sparse=True), strict=True):
        places = places * n + np.broadcast_to(axis, array.shape)[key]
    return array.cells.at(np.asarray(places))[()]


def transposed(array: SparseArray, axes: Any = None) -> Any:
    ndim = array.ndim
    axes = tuple(range(ndim))[::-1] if axes is None else tuple(a % ndim for a in axes)
    if axes == tuple(range(ndim)):
        return array
    if sorted(axes[-2:]) != [ndim - 2, ndim - 1]:
        return NotImplemented
    found = take(array, numbering(array).transpose(axes[:-2]))
    if axes[-1] < axes[-2]:
        cells, (height, width) = found.cells, array.shape[-2:]
        within = cells.located()[1]
        places = cells.places - within + within % width * height + within // width
        found = type(array)((*found.shape[:-2], width, height), cells.moved(cells.edges, places))
    return array.viewed(found, lambda whole: whole.transpose(axes))


def reshaped(array: SparseArray, shape: Any, order: str = "C") -> Any:
    shape = np.broadcast_to(False, array.shape).reshape(shape).shape
    if array.ndim == 1 and len(shape) == 2 and len(array.cells.fill) == 1 and order in "CF":
        one = type(array)(shape if order == "C" else shape[::-1], array.cells)
        return one if order == "C" else one.T.copy()
    if shape == array.shape:
        return array
    if array.ndim < 2 or shape[-2:] != array.shape[-2:] or order != "C":
        return NotImplemented
    return array.viewed(type(array)(shape, array.cells), lambda whole: whole.reshape(shape))


def broadcast(array: SparseArray, shape: Any) -> Any:
    if tuple(shape) == array.shape:
        return array
    if array.ndim < 2 or tuple(shape[-2:]) != array.shape[-2:]:
        return NotImplemented
    return take(array, np.broadcast_to(numbering(array), shape[:-2]))


def numbering(array: SparseArray) -> Array:
    """The flat number of each matrix, over the leading axes."""
    return np.arange(math.prod(array.shape[:-2])).reshape(array.shape[:-2])
