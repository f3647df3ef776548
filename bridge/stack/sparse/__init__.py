"""Matrices of which only the cells that are not zero are stored. See docs/architecture.md."""

from bridge.stack.sparse.array import SparseArray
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
