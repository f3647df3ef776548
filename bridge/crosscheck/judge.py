"""The verdict on one value."""

from typing import NamedTuple

import numpy as np

from bridge.crosscheck.counterpart import Counterpart, Failure
from bridge.crosscheck.referee.exact import Exact, Undefined
from bridge.stack.variables import Array

AGREED, EXPLAINED, UNEXPLAINED = OUTCOMES = ("agreed", "explained", "unexplained")

# In a vector or matrix, R leaves rounding error where there should be zeros. So an element may
# also differ by this share of the largest.
FLOOR = 1e-13
_SMALLEST = float(np.finfo(float).smallest_subnormal)
# A value may exist in these cases, but we decline to give one. That does not make R wrong.
_DECLINED = ("numerical", "repeated_eigenvalue", "beyond_max_age", "beyond_max_steps")
# By whether the recomputation confirms our value, and R's.
_RIGHT = {
    (True, True): "both",
    (True, False): "ours",
    (False, True): "R",
    (False, False): "neither",
}


class Verdict(NamedTuple):
    outcome: str
    explanation: str = ""
    # Whom the recomputation confirms: "ours", "R", "both" or "neither". Empty without one.
    right: str = ""
    exact: Array | None = None


def is_undefined(value: Array | str) -> bool:
    return isinstance(value, str) or bool(np.isnan(value).all())


def _gaps(ours: Array, theirs: Array, tolerance: float) -> Array:
    """Relative differences; infinite where NaNs or infinities do not match."""
    finite = np.isfinite(ours) & np.isfinite(theirs)
    gaps = np.where((ours == theirs) | (np.isnan(ours) & np.isnan(theirs)), 0, np.inf)
    x, y = ours[finite], theirs[finite]
    size = np.maximum(np.abs(x), np.abs(y))
    if size.any():
        floor = max(size.max() * FLOOR / tolerance, _SMALLEST)
        gaps[finite] = np.abs(x - y) / np.maximum(size, floor)
    return gaps


def difference(ours: Array, theirs: Array | str, tolerance: float) -> float:
    """The largest relative difference; infinite if shapes, NaNs or infinities do not match."""
    if isinstance(theirs, str) or ours.shape != theirs.shape:
        return np.inf
    return float(_gaps(ours, theirs, tolerance).max(initial=0))


def worst_element(ours: Array, theirs: Array | str, tolerance: float) -> int:
    if ours.size == 1 or isinstance(theirs, str) or ours.shape != theirs.shape:
        return 0
    return int(_gaps(ours, theirs, tolerance).argmax())


def judge(row: Counterpart, model: Exact, ours: Array, theirs: Array | str) -> Verdict:
    """The verdict where the two sides do not plainly give the same numbers.

    Even if both give up, the value must be shown not to exist: R gives up on much that does.
    """
    undefined = is_undefined(ours)
    failure = str(theirs) if isinstance(theirs, Failure) else ""
    r_undefined = is_undefined(theirs) and not failure
    outcome = AGREED if undefined and r_undefined else EXPLAINED
    condition = next((c for c in row.all_conditions if c.holds(model)), None)
    if condition and condition.undefined:
        if undefined:
            return Verdict(outcome, condition.code)
        return Verdict(UNEXPLAINED, f"should be undefined: {condition.code}")
    if row.exact is None:
        if not failure and (condition or outcome == AGREED):
            return Verdict(outcome, condition.code if condition else "")
        return Verdict(UNEXPLAINED, failure)
    try:
        exact = np.asarray(row.exact(model), dtype=float).ravel()
    except Undefined as reason:
        right = "" if str(reason) in _DECLINED else _RIGHT[undefined, r_undefined]
        if undefined:
            return Verdict(outcome, f"recomputed: {reason}", right)
        return Verdict(UNEXPLAINED, f"should be undefined: {reason}", right)
    except (ArithmeticError, ValueError):  # one model must not cost the whole report
        return Verdict(UNEXPLAINED, "recomputation failed")
    we, r = (difference(exact, side, row.tolerance) <= row.tolerance for side in (ours, theirs))
    right = _RIGHT[we, r or (outcome == AGREED and we)]
    if not we:
        return Verdict(UNEXPLAINED, f"recomputation sides with {right}", right, exact)
    if outcome == AGREED:
        return Verdict(AGREED, "recomputed: no value", right, exact)
    cause = failure or ("R gives no value" if r_undefined else "R differs")
    explanation = condition.code if condition and not failure else f"recomputed: {cause}"
    return Verdict(outcome, explanation, right, exact)
