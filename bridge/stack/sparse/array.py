"""An array that xarray can hold, and that spells out its zeros only when it must."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from bridge.stack.sparse.cells import Cells, cells_of
from bridge.stack.sparse.indexing import select
from bridge.stack.variables import Array

# Up to this many cells, the values of a part are a view of the whole, as in NumPy.
_SHARED_CELLS = 2**22
# What answers NumPy's calls. functions.py builds on this module, so the package fills these in.
HANDLERS: dict[str, Callable[..., Any]] = {}


class SparseArray(NDArrayOperatorsMixin):
    """Sparse matrices of shape (..., rows, columns), or the flat cells of a Stack.

    It behaves as the NumPy array that it stands for. Selection, arithmetic, sums and joins work
    on the stored cells; anything else gets dense values, if the limits allow. The array that
    `np.asarray` gives is kept, and is the truth from then on, since its owner may write to it.
    """

    def __init__(self, shape: tuple[int, ...], cells: Cells) -> None:
        self.shape = tuple(map(int, shape))
        self._cells = cells
        self._dense: Array | None = None
        # The array that this is a part of, and how to get that part from its dense values.
        self._view: tuple[SparseArray, Callable[[Array], Array]] | None = None
        self._has_views = False

    @property
    def cells(self) -> Cells:
        live = self._live()
        return self._cells if live is None else cells_of(live.ravel(), self._cells.edges)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._cells.values.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self._cells)

    @property
    def real(self) -> Any:
        return self if self.dtype.kind != "c" else self.toarray().real

    @property
    def imag(self) -> Any:
        return np.zeros_like(self) if self.dtype.kind != "c" else self.toarray().imag

    @property
    def T(self) -> Any:
        return self.transpose()

    def toarray(self) -> Array:
        """The dense values, which are not kept. Do not write to them."""
        live = self._live()
        return self._cells.between(0, self.size).reshape(self.shape) if live is None else live

    def _live(self) -> Array | None:
        if self._view is None:
            return self._dense
        whole = self._view[0]._live()
        return self._dense if whole is None else self._view[1](whole)

    def _whole_size(self) -> int:
        return self.size if self._view is None else max(self.size, self._view[0]._whole_size())

    def viewed(self, part: Any, view: Callable[[Array], Array]) -> Any:
        """`part`, which NumPy would have made a view of this."""
        if isinstance(part, SparseArray):
            if part is not self:
                part._view, self._has_views = (self, view), True
        elif isinstance(part, np.ndarray):
            if self.ndim > 1 and (self._whole_size() <= _SHARED_CELLS or self._live() is not None):
                return view(np.asarray(self))
            part.flags.writeable = False
        return part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        values = self._live()
        if values is None and self._view and not copy and self._whole_size() <= _SHARED_CELLS:
            values = self._view[1](np.asarray(self._view[0]))
        if values is None:
            values = self.toarray()
            if copy:
                return np.asarray(values, dtype)
            # Writing to a Stack's cells, or to a part that is no view, would be lost.
            values.flags.writeable = self.ndim > 1 and self._view is None
            self._dense = values if values.flags.writeable else None
        return np.array(values, dtype, copy=copy or None)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return HANDLERS["ufunc"](ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return HANDLERS["function"](function, args, options)

    def __getitem__(self, key: Any) -> Any:
        return select(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        index = [k for k in (key if isinstance(key, tuple) else (key,)) if k is not ...]
        one_cell = len(index) == self.ndim and all(isinstance(k, int | np.integer) for k in index)
        if one_cell and self._is_alone():
            inside = [range(n)[k] for n, k in zip(self.shape, index, strict=True)]
            self._cells = self._cells.with_cell(np.ravel_multi_index(inside, self.shape), value)
        else:
            np.asarray(self)[key] = value

    def _is_alone(self) -> bool:
        """Whether the stored cells can be replaced, since no other array has to follow."""
        watched = self._has_views and self.size <= _SHARED_CELLS
        return self.ndim > 1 and self._view is None and self._dense is None and not watched

    def overwrite(self, values: Any) -> None:
        """Take these values in place, as `*=` does."""
        if self._is_alone() and isinstance(values, SparseArray) and values.shape == self.shape:
            self._cells = values.astype(self.dtype).cells
        else:
            self[...] = values

    def astype(self, dtype: Any, *, copy: bool = True, **_: Any) -> Any:
        if self.dtype == dtype:
            return self.copy() if copy else self
        if np.dtype(dtype).kind not in "fiub":
            return self.toarray().astype(dtype)
        edges, places, values, fill = self.cells
        return SparseArray(
            self.shape, Cells(edges, places, values.astype(dtype), fill.astype(dtype))
        )

    def copy(self, order: str = "C") -> "SparseArray":
        return SparseArray(self.shape, self.cells)

    def __deepcopy__(self, memo: Any) -> "SparseArray":
        return self.copy()

    __copy__ = copy

    def __reduce__(self) -> Any:
        return SparseArray, (self.shape, self.cells)

    def transpose(self, *axes: Any) -> Any:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, **options)

    def __getattr__(self, name: str) -> Any:
        if name in _AS_FUNCTIONS:
            return lambda *args, **options: getattr(np, name)(self, *args, **options)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"A sparse array has no {name!r}.")
        return getattr(np.asarray(self), name)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Any:
        return iter(self.toarray()) if self.ndim == 1 else (self[i] for i in range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __bool__(self) -> bool:
        return bool(self.toarray() if self.size < 2 else np.ones(2))

    def __repr__(self) -> str:
        if self.size <= 400:
            return f"sparse {self.toarray()!r}".replace("\n", "\n       ")
        return f"<{' x '.join(f'{n:,}' for n in self.shape)}, {self._repr_inline_(80)}>"

    def _repr_inline_(self, width: int) -> str:
        return f"sparse, {len(self.cells.places):,} cells stored"


_AS_FUNCTIONS = {
    *("all", "any", "clip", "diagonal", "max", "mean", "min", "nonzero", "round", "squeeze"),
    *("sum", "swapaxes", "trace"),
}


def matrices(shape: tuple[int, ...], places: Array, values: Array, fill: Any = 0) -> SparseArray:
    """An array of shape (..., rows, columns) from values at rising flat places."""
    count = math.prod(shape[:-2])
    edges = np.arange(count + 1, dtype=np.int64) * (shape[-2] * shape[-1])
    fill = np.broadcast_to(np.asarray(fill, values.dtype), shape[:-2]).flatten()
    return SparseArray(shape, Cells(edges, places, values, fill))
