"""Conditions on a model under which we and R are known to differ.

Each looks at the input alone: never at a result, and never through the code of `bridge.stats`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bridge.crosscheck.referee.exact import Exact
from bridge.stack.variables import Array

# The kinds of value that are not unexplained, as the counts name them.
KINDS = ("equal", "rounding", "r_wrong", "convention", "r_gave_nothing", "undefined", "not_asked")
EQUAL, ROUNDED, WRONG, CONVENTION, NOTHING, UNDEFINED, NOT_ASKED = KINDS


@dataclass(frozen=True)
class Condition:
    """A property of the input, and what R does where it holds.

    With `undefined`, the input says nothing, and our value must be undefined too. Otherwise ours
    must match the recomputation, and `kind` says what R does: it is WRONG, follows another
    CONVENTION, gives NOTHING, or is NOT_ASKED. The last two explain no number.

    A condition explains no more than it predicts. `gives` is R's answer, where that is known;
    it says nothing of ours, so it suits only a condition that seldom holds.
    `within` takes the model and the right values, flat, and says how far R can be from each: inf
    where anything is possible. An answer within that, and right to three digits, is ROUNDED.
    """

    code: str
    meaning: str
    holds: Callable[[Exact], bool]
    undefined: bool = True
    kind: str = WRONG
    gives: Callable[[Exact], Any] | None = None
    within: Callable[[Exact, Array], Any] | None = None


def cause(
    code: str,
    meaning: str,
    holds: Callable[[Exact], Any] = lambda model: True,
    kind: str = WRONG,
    *,
    gives: Callable[[Exact], Any] | None = None,
    within: Callable[[Exact, Array], Any] | None = None,
) -> Condition:
    """A condition under which the value exists and R departs from it."""
    return Condition(code, meaning, holds, False, kind, gives, within)


def _no_split(model: Exact) -> bool:
    filled = {name for name, values in model.floats.items() if (values > 0).any()}
    return filled == {"A"} or (not model.facts["split_known"] and "U" not in filled)


def _no_fecundity(model: Exact) -> bool:
    return not model.facts["fecundity_known"] and not (model.floats["F"] > 0).any()


@cache
def unusable(uses: str) -> tuple[Condition, ...]:
    """The conditions under which the named matrices say nothing. R computes regardless."""
    found = []
    if set(uses) & set("UFC"):
        found.append(
            Condition("no_split", "A was not split, so zeros in U mean unknown", _no_split)
        )
    if "F" in uses:
        meaning = "fecundity was not measured, so zeros in F mean unknown"
        found.append(Condition("no_fecundity", meaning, _no_fecundity))
    return (
        *found,
        Condition(
            "missing",
            "a matrix that is needed has missing or infinite entries",
            lambda model: not all(np.isfinite(model.floats[name]).all() for name in uses),
        ),
        Condition(
            "negative",
            "a matrix that is needed has negative entries",
            lambda model: any((model.floats[name] < 0).any() for name in uses),
        ),
    )
