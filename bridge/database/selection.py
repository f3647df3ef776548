"""Choosing models by criteria, with an account of what each removed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.database.conditions import parse
from bridge.database.rules import RULE_SETS, RULES
from bridge.errors import BridgeError
from bridge.stack.align import aligned
from bridge.stack.stack import Stack, as_stack, model_axis


@dataclass(frozen=True)
class Criterion:
    """A named test of each model: true, false or unknown. Combine with `&`, `|` and `~`."""

    name: str
    test: Callable[[Stack], Any]
    # The criteria that must all hold, which `select` accounts for one by one.
    parts: tuple["Criterion", ...] = ()

    def __call__(self, stack: Stack) -> pd.Series:
        return _as_truth(self.test(stack), stack, self.name)

    def __and__(self, other: Any) -> "Criterion":
        return _all_of([self, criterion(other)])

    def __or__(self, other: Any) -> "Criterion":
        second = criterion(other)
        return Criterion(f"({self.name} or {second.name})", lambda db: self(db) | second(db))

    def __invert__(self) -> "Criterion":
        return Criterion(f"not {self.name}", lambda db: ~self(db))

    def __bool__(self) -> bool:
        raise BridgeError("Combine criteria with &, | and ~, not with and, or and not.")

    def __repr__(self) -> str:
        return f"<Criterion: {self.name}>"


class Selection(NamedTuple):
    models: Stack
    table: pd.DataFrame


def criterion(test: Any, *, name: str | None = None) -> Criterion:
    """A criterion for `select`, which combines with others by `&`, `|` and `~`.

    `test` is the name of a rule, a flag or a published rule set; a condition on one column, such
    as "StudyDuration >= 3"; a function of a Stack that gives a yes or no for each model; or such
    a mask itself. What is unknown stays unknown under `~`.

    Parameters
    ----------
    test
        The name of a rule or flag, a condition on one column, a function of a Stack, or a mask.
    name
        What the table of `select` calls it.

    Returns
    -------
    A criterion.

    >>> criterion("primitive") | "stages > 5"
    <Criterion: (primitive or stages > 5)>
    """
    if isinstance(test, Criterion):
        found = test
    elif isinstance(test, str):
        is_name = re.fullmatch(r"[\w-]+", test.strip())
        found = named(test) if is_name else Criterion(test.strip(), parse(test))
    elif callable(test):
        found = Criterion(getattr(test, "__name__", "function").strip("<>"), test)
    else:
        found = Criterion(str(getattr(test, "name", None) or "mask"), lambda _: test)
    return found if name is None else Criterion(name, found)


def named(name: str) -> Criterion:
    """A rule or a rule set. Case, accents and punctuation do not matter."""
    known = {_plain(own): own for own in (*RULE_SETS, *RULES)}
    if (own := known.get(_plain(name))) is None:
        listed = f"The rule sets and rules are: {', '.join(known.values())}."
        raise BridgeError(
            f"There is no rule {name!r}. {columns.suggestion(name, known.values()) or listed}"
        )
    if own in RULE_SETS:
        return _all_of([named(rule) for rule in RULE_SETS[own]], own)
    return Criterion(own, RULES[own])


def select(stack: Stack, *criteria: Any) -> Selection:
    """The `models` that meet every criterion, and a `table` with a row for each criterion.

    Each is anything that `criterion` takes, and is tested on the whole Stack. A model for which it
    is unknown is removed. The table counts the models `removed` at this step, how many of those
    were `unknown`, the models `left`, and those it would have `removed_alone`.

    Parameters
    ----------
    criteria
        Names of rules, conditions, or anything else that `criterion` takes.

    Returns
    -------
    The `models` that are left, and the `table`.

    >>> db = bridge.Stack([[[0.5]], [[0, 2], [0.5, 0]], [[0, 2], [0.5, 0.1]]])
    >>> models, table = select(db, "primitive", "stages >= 2")
    >>> table
         criterion  removed  unknown  left  removed_alone
    0    primitive        1        0     2              1
    1  stages >= 2        1        0     1              1
    """
    stack = as_stack(stack)
    kept, rows = np.ones(len(stack), bool), []
    for step in _all_of([criterion(given) for given in criteria]).parts:
        try:
            truth = step(stack)
        except BridgeError as error:
            raise BridgeError(f"Cannot select by {step.name}: {error}") from error
        holds, unknown = truth.to_numpy(bool, na_value=False), truth.isna().to_numpy()
        counts = (kept & ~holds, kept & unknown, kept & holds, ~holds)
        rows.append((step.name, *(int(mask.sum()) for mask in counts)))
        kept &= holds
    names = ["criterion", "removed", "unknown", "left", "removed_alone"]
    return Selection(stack[kept], pd.DataFrame(rows, columns=names))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold().replace("ó", "o"))


def _all_of(criteria: list[Criterion], name: str | None = None) -> Criterion:
    parts = tuple(part for own in criteria for part in own.parts or (own,))

    def test(stack: Stack) -> pd.Series:
        truth = pd.Series(True, range(len(stack)), "boolean")
        for part in parts:
            truth &= part(stack)
        return truth

    return Criterion(name or f"({' and '.join(own.name for own in criteria)})", test, parts)


def _as_truth(values: Any, stack: Stack, name: str) -> pd.Series:
    values = aligned(values, name, model_axis(stack))
    if np.shape(values) != (len(stack),):
        raise BridgeError(f"{name} must give one yes or no for each of the {len(stack):,} models.")
    try:
        plain = np.asarray(values)
        return pd.Series(pd.array(plain, dtype="boolean"))
    except (TypeError, ValueError) as error:
        raise BridgeError(f"{name} must give true, false or missing for each model.") from error
