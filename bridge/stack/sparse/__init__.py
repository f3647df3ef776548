"""Matrices of which only the cells that are not zero are stored. See docs/architecture.md."""

from bridge.stack.sparse.array import HANDLERS, SparseArray
from bridge.stack.sparse.convert import (
    as_sparse,
    csr_list,
    data_of,
    dense,
    from_scipy,
    held,
    holds_scipy,
    is_scipy,
)
from bridge.stack.sparse.functions import apply_function, apply_ufunc

HANDLERS.update(ufunc=apply_ufunc, function=apply_function)

__all__ = [
    "SparseArray",
    "as_sparse",
    "csr_list",
    "data_of",
    "dense",
    "from_scipy",
    "held",
    "holds_scipy",
    "is_scipy",
]
