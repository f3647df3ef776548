"""Exact results along one order of matrices."""

from typing import NamedTuple

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import weighted_sum
from bridge.stats.numerics.sparse import Sparse
from bridge.stats.stochastic.long_run import classes, contenders, dominant
from bridge.stats.stochastic.source import part_of


def scaled_products(A: Array, sequences: Array) -> tuple[Array, Array]:
    """For each row of positions, in time order: the product over its largest entry, and its log."""
    product, logs = np.eye(A.shape[-1]), np.zeros(len(sequences))
    for positions in sequences.T:
        product = A[positions] @ product
        largest = product.max(axis=(1, 2))
        largest[largest == 0] = 1
        product, logs = product / largest[:, None, None], logs + np.log(largest)
    return product, logs


def cycle_log_growth(A: Array, sequence: Array) -> float:
    """log λ of the product. Class by class, since one can leave another below the least float."""
    found = []
    shares = np.bincount(sequence, minlength=len(A))
    for stages in contenders(classes(weighted_sum(np.ones(len(A)), A)), A, shares):
        own = part_of(A, stages)
        if len(stages) == 1:
            found.append(np.log(own[sequence]).sum())
        elif isinstance(own, Sparse):
            from bridge.stats.numerics.large.product import log_root

            found.append(log_root([own.parts[position] for position in sequence]))
        else:
            product, logs = scaled_products(own, sequence[None])
            found.append(np.log(dominant(product[0]).root) + logs[0])
    return float(np.max(found))


class Path(NamedTuple):
    """The stage structure before each step and after the last, and each step's growth."""

    structure: Array
    growth: Array


def forward(A: Array, sequence: Array, start: Array) -> Path:
    structure, growth = np.zeros((len(sequence) + 1, len(start))), np.zeros(len(sequence))
    structure[0] = start / start.sum()
    matrices = A.parts if isinstance(A, Sparse) else A
    for step, position in enumerate(sequence):
        x = matrices[position] @ structure[step]
        growth[step] = x.sum()
        if growth[step] == 0:
            break
        structure[step + 1] = x / growth[step]
    return Path(structure, growth)


def values_after(A: Array, sequence: Array, path: Path, end: Array) -> Array:
    """The reproductive value v after each step, scaled so that v·(A w) = 1.

    Then v wᵀ is the derivative of the log of the final value by that step's matrix.
    """
    v = forward(A.swapaxes(1, 2), sequence[::-1], end).structure[-2::-1]
    return v / ((v * path.structure[1:]).sum(axis=1) * path.growth)[:, None]
