"""NumPy's functions on sparse arrays. Those that are not here get dense values."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from bridge.stack.sparse import indexing
from bridge.stack.sparse.array import SparseArray
from bridge.stack.sparse.cells import Cells, differs, joined, union
from bridge.stack.sparse.convert import as_sparse, is_scipy
from bridge.stack.variables import Array


def apply_ufunc(ufunc: Any, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    if any(_outranks(value) for value in inputs):
        return NotImplemented
    out = options.pop("out", ())
    if method == "__call__" and ufunc.nout == 1 and not ufunc.signature and "where" not in options:
        found = cell_by_cell(functools.partial(ufunc, **options), *inputs)
        if not out:
            return found
        if isinstance(out[0], SparseArray):
            out[0].overwrite(found)
        else:
            np.copyto(out[0], _spelled_out(found))
        return out[0]
    if out:
        options["out"] = tuple(map(np.asarray, out))
    return getattr(ufunc, method)(*_spelled_out(inputs), **options)


def _outranks(value: Any) -> bool:
    """Labelled and lazy arrays wrap this one, and not the other way round."""
    plain = isinstance(value, SparseArray | np.ndarray | np.generic)
    return not plain and hasattr(value, "__array_ufunc__")


def apply_function(function: Any, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
    if function in _WRITERS:
        return function(np.asarray(args[0]), *_spelled_out(args[1:]), **options)
    own = _FUNCTIONS.get(function)
    found = own(*args, **options) if own and _accepts(own, args, options) else NotImplemented
    if found is not NotImplemented:
        return found
    return function(*_spelled_out(args), **{k: _spelled_out(v) for k, v in options.items()})


def _accepts(function: Any, args: Sequence[Any], options: Mapping[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(*args, **options)
    except TypeError:
        return False
    return True


def _spelled_out(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_spelled_out, value))
    return value.toarray() if isinstance(value, SparseArray) else value


def cell_by_cell(function: Callable[..., Array], *inputs: Any) -> Any:
    """A function of each cell. It stays sparse if the cells that are not stored stay alike."""
    inputs = tuple(as_sparse(value) if is_scipy(value) else value for value in inputs)
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    held = [value for value in inputs if isinstance(value, SparseArray)]
    found = None
    if math.prod(shape) and all(a.shape[-2:] == shape[-2:] for a in held):
        found = _on_stored(function, inputs, shape)
    return function(*_spelled_out(inputs)) if found is None else found


def _on_stored(
    function: Callable[..., Array], inputs: Sequence[Any], shape: tuple[int, ...]
) -> SparseArray | None:
    values = [
        indexing.broadcast(v, shape).cells if isinstance(v, SparseArray) else v for v in inputs
    ]
    held = [v for v in values if isinstance(v, Cells)]
    others = np.broadcast_shapes(*(np.shape(v) for v in values if not isinstance(v, Cells)))
    if math.prod(others[-2:]) > max(shape[-2:] if len(shape) > 1 else [1]):
        return None
    if not all(np.array_equal(cells.edges, held[0].edges) for cells in held):
        return None
    each = (*shape[:-2], 1, 1) if len(shape) > 1 else (-1,)
    with np.errstate(all="ignore"):
        rest = function(*(v.fill.reshape(each) if isinstance(v, Cells) else v for v in values))
    rest = rest.reshape(len(held[0].fill), -1)
    if rest.dtype.kind not in "fiub" or differs(rest + 0, rest[:, :1] + 0).any():
        return None
    places = union([cells.places for cells in held])
    where = np.unravel_index(places, shape) if others else ()

    def stored(value: Any) -> Any:
        if isinstance(value, Cells):
            return value.values if len(value.places) == len(places) else value.at(places)
        return np.broadcast_to(value, shape)[where] if np.ndim(value) else value

    cells = Cells(held[0].edges, places, function(*map(stored, values)), rest[:, 0].copy())
    return SparseArray(shape, cells.pruned())


def reduced(ufunc: Any, array: SparseArray, axis: Any, keepdims: bool = False) -> Any:
    """A sum, a maximum or a minimum. One over the leading axes alone stays sparse."""
    axes = tuple(range(array.ndim)) if axis is None else normalize_axis_tuple(axis, array.ndim)
    if not array.size or not axes:
        return NotImplemented
    if ufunc is np.add and array.dtype.kind != "f":
        array = array.astype(np.int64)
    cells, kept = array.cells, [1 if i in axes else n for i, n in enumerate(array.shape)]
    shape = tuple(kept if keepdims else [n for i, n in enumerate(kept) if i not in axes])
    if array.ndim > 2 and max(axes) < array.ndim - 2:
        numbers = np.moveaxis(indexing.numbering(array), axes, range(len(axes)))
        layers = (indexing.take(array, row) for row in numbers.reshape(-1, *shape[:-2]))
        return functools.reduce(ufunc, layers)
    # First within each matrix, into `width` slots; then over the leading axes, which are dense.
    owners, within = cells.located()
    sides = kept[-2:] if array.ndim > 1 else [1]
    width = math.prod(sides)
    slots = owners * width
    if width > 1:
        slots += within // array.shape[-1] if sides[0] > 1 else within % array.shape[-1]
    fill, length = np.repeat(cells.fill, width), np.repeat(np.diff(cells.edges) // width, width)
    unstored = length - np.bincount(slots, minlength=len(fill))
    if ufunc is np.add:
        found = np.where(unstored > 0, fill, 0) * unstored
    else:
        found = fill
        found[slots] = np.where(unstored[slots] > 0, fill[slots], cells.values)
    with np.errstate(invalid="ignore"):
        ufunc.at(found, slots, cells.values)
        if array.ndim > 1:
            found = found.reshape(*array.shape[:-2], *sides)
        return ufunc.reduce(found, axes).reshape(shape)[()]


def _sum(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    return reduced(np.add, a if dtype is None else a.astype(dtype), axis, keepdims)


def _nansum(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    return np.sum(np.where(np.isnan(a), 0, a), axis, dtype, keepdims=keepdims)


def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    total = np.sum(a, axis, dtype, keepdims=keepdims)
    return total / (a.size // total.size) if a.size else NotImplemented


def _nanmean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    counts = np.sum(~np.isnan(a), axis, keepdims=keepdims)
    with np.errstate(invalid="ignore"):
        return _nansum(a, axis, dtype, keepdims=keepdims) / counts


def _extreme(ufunc: Any, dtype: Any = None) -> Callable[..., Any]:
    def extreme(a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None) -> Any:
        found = reduced(ufunc, a if dtype is None else a.astype(dtype), axis, keepdims)
        return found if initial is None or found is NotImplemented else ufunc(found, initial)

    return extreme


def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    dtype, edges = np.dtype(dtype or a.dtype), a.cells.edges
    if np.ndim(fill_value) or dtype.kind not in "fiub":
        return NotImplemented
    fill = np.full(len(edges) - 1, fill_value, dtype)
    return SparseArray(a.shape, Cells(edges, np.empty(0, np.int64), np.empty(0, dtype), fill))


def _concatenate(arrays: Sequence[Any], axis: int = 0) -> Any:
    ndim = np.ndim(arrays[0])
    if axis is None or any(np.ndim(a) != ndim for a in arrays):
        return NotImplemented
    if ndim == 1:
        if not all(isinstance(a, SparseArray) for a in arrays):
            return NotImplemented
        return SparseArray((sum(map(len, arrays)),), joined([a.cells for a in arrays]))
    if axis % ndim >= ndim - 2 or len({np.shape(a)[-2:] for a in arrays}) > 1:
        return NotImplemented
    parts = [as_sparse(a) for a in arrays]
    firsts = np.cumsum([0, *(math.prod(part.shape[:-2]) for part in parts)])
    numbers = [indexing.numbering(part) + at for part, at in zip(parts, firsts, strict=False)]
    whole = SparseArray((firsts[-1], *parts[0].shape[-2:]), joined([p.cells for p in parts]))
    return indexing.take(whole, np.concatenate(numbers, axis % ndim))


def _stack(arrays: Sequence[Any], axis: int = 0) -> Any:
    ndim = np.ndim(arrays[0])
    if ndim < 2 or axis % (ndim + 1) > ndim - 2:
        return NotImplemented
    return _concatenate([np.expand_dims(a, axis) for a in arrays], axis)


def _diagonal(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    if offset or a.ndim < 2 or {axis1 % a.ndim, axis2 % a.ndim} != {a.ndim - 2, a.ndim - 1}:
        return NotImplemented
    cells, within = a.cells, np.arange(min(a.shape[-2:])) * (a.shape[-1] + 1)
    return cells.at(cells.edges[:-1, None] + within).reshape(*a.shape[:-2], len(within))


def _nonzero(a: Any) -> Any:
    cells = a.cells
    if cells.fill.any():
        return NotImplemented
    return np.unravel_index(cells.places[cells.values != 0], a.shape)


def _shaped_by(function: Any) -> Callable[..., Any]:
    """For functions that only add or drop axes of length 1."""
    return lambda a, axis=None: indexing.reshaped(
        a, function(np.broadcast_to(False, a.shape), axis).shape
    )


def _moved_by(function: Any) -> Callable[..., Any]:
    """For functions that only permute axes, which an array with telling lengths shows."""
    return lambda a, one, other: indexing.transposed(
        a, function(np.empty(range(a.ndim)), one, other).shape
    )


def _of_cells(function: Any, arrays: int) -> Callable[..., Any]:
    def apply(*args: Any, **options: Any) -> Any:
        if len(args) < arrays or options.get("out") is not None or options.get("copy") is False:
            return NotImplemented
        if any(np.ndim(value) for value in (*args[arrays:], *options.values())):
            return NotImplemented
        return cell_by_cell(lambda *own: function(*own, *args[arrays:], **options), *args[:arrays])

    return apply


_WRITERS = {np.copyto, np.fill_diagonal, np.place, np.put, np.putmask}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
    np.result_type: lambda *given: np.result_type(
        *(a.dtype if isinstance(a, SparseArray) else a for a in given)
    ),
    np.iscomplexobj: lambda a: a.dtype.kind == "c",
    np.copy: lambda a: a.copy(),
    np.astype: lambda a, dtype, copy=True: a.astype(dtype, copy=copy),
    np.transpose: indexing.transposed,
    np.reshape: indexing.reshaped,
    np.broadcast_to: indexing.broadcast,
    np.expand_dims: _shaped_by(np.expand_dims),
    np.squeeze: _shaped_by(np.squeeze),
    np.moveaxis: _moved_by(np.moveaxis),
    np.swapaxes: _moved_by(np.swapaxes),
    np.diagonal: _diagonal,
    np.trace: lambda a: _diagonal(a).sum() if a.ndim == 2 else NotImplemented,
    np.nonzero: _nonzero,
    np.concatenate: _concatenate,
    np.stack: _stack,
    np.full_like: _full_like,
    np.zeros_like: lambda a, dtype=None: _full_like(a, 0, dtype),
    np.ones_like: lambda a, dtype=None: _full_like(a, 1, dtype),
    np.where: _of_cells(np.where, 3),
    np.isclose: _of_cells(np.isclose, 2),
    **{f: _of_cells(f, 1) for f in (np.clip, np.round, np.around, np.nan_to_num)},
    np.allclose: lambda a, b, **options: bool(np.isclose(a, b, **options).all()),
    np.sum: _sum,
    np.nansum: _nansum,
    np.mean: _mean,
    np.nanmean: _nanmean,
    np.count_nonzero: lambda a, axis=None: _sum(a != 0, axis),
    np.max: _extreme(np.maximum),
    np.min: _extreme(np.minimum),
    np.nanmax: _extreme(np.fmax),
    np.nanmin: _extreme(np.fmin),
    np.any: _extreme(np.maximum, bool),
    np.all: _extreme(np.minimum, bool),
}
