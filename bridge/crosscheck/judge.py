"""The verdict on one value."""

from typing import NamedTuple

import numpy as np

from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.exact import Exact, Undefined
from bridge.stack.variables import Array

AGREED, EXPLAINED, UNEXPLAINED = OUTCOMES = ("agreed", "explained", "unexplained")

# In a vector or matrix, R leaves rounding error where there should be zeros. So an element may
# also differ by this share of the largest.
_FLOOR = 1e-13


class Verdict(NamedTuple):
    outcome: str
    explanation: str = ""


def is_undefined(value: Array | str) -> bool:
    return isinstance(value, str) or bool(np.isnan(value).all())


def difference(ours: Array, theirs: Array | str, tolerance: float) -> float:
    """The largest relative difference; infinite if shapes, NaNs or infinities do not match."""
    if isinstance(theirs, str) or ours.shape != theirs.shape:
        return np.inf
    finite = np.isfinite(ours) & np.isfinite(theirs)
    if not np.array_equal(ours[~finite], theirs[~finite], equal_nan=True):
        return np.inf
    x, y = ours[finite], theirs[finite]
    size = np.maximum(np.abs(x), np.abs(y))
    if not size.any():
        return 0.0
    return float((np.abs(x - y) / np.maximum(size, size.max() * _FLOOR / tolerance)).max())


def judge(row: Counterpart, model: Exact, ours: Array, theirs: Array | str) -> Verdict:
    """The verdict where the two sides do not plainly give the same numbers.

    Even if both give up, the value must be shown not to exist: R gives up on much that does.
    """
    undefined = is_undefined(ours)
    outcome = AGREED if undefined and is_undefined(theirs) else EXPLAINED
    condition = next((c for c in row.all_conditions if c.holds(model)), None)
    if condition and condition.undefined:
        if undefined:
            return Verdict(outcome, condition.code)
        return Verdict(UNEXPLAINED, f"should be undefined: {condition.code}")
    if row.exact is None:
        if condition or outcome == AGREED:
            return Verdict(outcome, condition.code if condition else "")
        return Verdict(UNEXPLAINED)
    try:
        right = np.asarray(row.exact(model), dtype=float).ravel()
    except Undefined as reason:
        if undefined:
            return Verdict(outcome, f"recomputed: {reason}")
        return Verdict(UNEXPLAINED, f"should be undefined: {reason}")
    if difference(ours, right, row.tolerance) <= row.tolerance:
        cause = "R gives no value" if is_undefined(theirs) else "R differs"
        return Verdict(outcome, condition.code if condition else f"recomputed: {cause}")
    if difference(right, theirs, row.tolerance) <= row.tolerance:
        return Verdict(UNEXPLAINED, "recomputation sides with R")
    return Verdict(UNEXPLAINED, "recomputation sides with neither")
