"""Conditions on a model under which we and R are known to differ.

Each looks at the input alone: never at a result, and never through the code of `bridge.stats`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from bridge.crosscheck.referee.exact import Exact


@dataclass(frozen=True)
class Condition:
    """With `undefined`, it explains a difference only if our value is undefined.

    Without, R answers another question. Our value must then still match the recomputation, where
    the row has one.
    """

    code: str
    meaning: str
    holds: Callable[[Exact], bool]
    undefined: bool = True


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
