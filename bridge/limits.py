"""How much a file may ask of this machine. Each limit has an environment variable.

`check` judges one amount. `spend` adds amounts up over a file, whose many parts may each be small.
Amounts that are known at once go `together`, so that one refusal names every limit to raise.

Besides what docs/limits.md says, each format counts:

- R. Bytes: factor levels and names, at each use. Objects: the rows of arrays and inner tables that
  hold nothing, and the stages of one sparse matrix. Expansion: strings, sequences, the lines of an
  ASCII file, and a sparse matrix read as a table.
- Stack file. Bytes: all variables, and text at each use; bytes alone limit the matrices. Objects:
  texts, nested values, and 20 for each chunk. Expansion: models, and values in list columns.
- Zarr. Bytes: one chunk, and all labels and text; numbers are lazy, and not counted. Objects:
  metadata and nested values. Expansion: labels.
- Text and RAMAS. Objects: the lines of a RAMAS file. Expansion: numbers in `[...]`, and the
  matrices that a long table implies. Cells: rows times the longest row.
- Workbooks. As text, with repeated cells in full. Bytes: shared or repeated text, at each use.
  Objects: XML elements outside the sheets of an .xlsx.
- Parquet. Bytes: text, at each use. Expansion: as text. Cells: a tenth for each cell, and one for
  each value in a list.
- MATLAB. Objects: cells, fields and variables. Expansion: the elements of all arrays, sparse ones
  in full.
- JSON. Objects: arrays and objects. Expansion: values. Cells: records times keys.

Lengths are checked against the bytes that remain before anything is allocated, and parts are
counted before they are parsed where that can be done. Refusal is still slow for a long table whose
last row names stage 5,000, a zip of large workbooks, and millions of strings in an R file that is
not in R's usual binary format.
"""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from bridge.errors import BridgeError

# name: (default, what is counted)
LIMITS = {
    "unpacked_bytes": (512 * 2**20, "bytes once unpacked"),
    "nesting": (150, "levels of nesting"),
    "objects": (2_000_000, "separate objects"),
    "expansion": (20_000_000, "values to expand"),
    "cells": (10_000_000, "cells in its tables"),
    "files": (50_000, "files inside it"),
    "stages": (4_000, "stages in one model"),
}

# What a model, or a column of a table, weighs in objects.
OBJECTS_PER_MODEL, OBJECTS_PER_COLUMN = 10, 20


class Exceeded(BridgeError):
    """A limit was passed, which says nothing about what the file holds."""


@dataclass
class _Account:
    spent: Counter[str] = field(default_factory=Counter)
    paid: set[Hashable] = field(default_factory=set)


_ACCOUNT: ContextVar[_Account | None] = ContextVar("account", default=None)
_PASSED: ContextVar[dict[str, int] | None] = ContextVar("passed", default=None)


def _variable(name: str) -> str:
    return f"MPM_BRIDGE_MAX_{name.upper()}"


def limit(name: str) -> int:
    """The current value of one of LIMITS."""
    text = os.environ.get(_variable(name))
    if not text:
        return LIMITS[name][0]
    try:
        if 1 <= (value := float(text)) < 2**62:
            return int(value)
    except ValueError:
        pass
    raise BridgeError(f"{_variable(name)} is {text!r}, but must be a positive number.")


def exceeded(name: str) -> Exceeded:
    """The refusal to raise past a limit, when it is not known by how much."""
    return _refusal({**(_PASSED.get() or {}), name: 0})


def _refusal(amounts: Mapping[str, int]) -> Exceeded:
    causes = [
        f"more than {limit(name):,} {LIMITS[name][1]}" + f" (at least {amount:,})" * bool(amount)
        for name, amount in amounts.items()
    ]
    variables = f"variable{'s' * (len(amounts) > 1)} {' and '.join(map(_variable, amounts))}"
    return Exceeded(
        f"The file has {' and '.join(causes)}. "
        f"If you trust it, set the environment {variables} higher."
    )


def check(name: str, amount: int) -> None:
    """Refuse an amount past its limit."""
    if amount <= limit(name):
        return
    if (passed := _PASSED.get()) is None:
        raise _refusal({name: amount})
    passed[name] = max(amount, passed.get(name, 0))


@contextmanager
def together() -> Iterator[None]:
    """Put off the refusals of `check` and `spend` to the end. Allocate nothing inside."""
    if _PASSED.get() is not None:
        yield
        return
    passed: dict[str, int] = {}
    token = _PASSED.set(passed)
    try:
        yield
    finally:
        _PASSED.reset(token)
    if passed:
        raise _refusal(passed)


def check_all(**amounts: int) -> None:
    """Refuse, at once, all the amounts that are past their limits."""
    with together():
        for name, amount in amounts.items():
            check(name, amount)


def check_dense(stages: int) -> None:
    """Refuse a model that is too large to have all its cells made."""
    check_all(stages=stages, expansion=stages**2)


@contextmanager
def one_file() -> Iterator[None]:
    """Add up what is spent inside. A file within another draws on the outer one's account."""
    token = _ACCOUNT.set(_ACCOUNT.get() or _Account())
    try:
        yield
    finally:
        _ACCOUNT.reset(token)


def room(name: str) -> int:
    """How much more can be spent."""
    account = _ACCOUNT.get()
    return limit(name) - (account.spent[name] if account else 0)


def spend(name: str, amount: int, *, once_for: Hashable = None) -> None:
    """Count an amount before it is allocated. What is made repeatedly can count `once_for` all."""
    account = _ACCOUNT.get() or _Account()
    if once_for is not None:
        if (name, once_for) in account.paid:
            return
        account.paid.add((name, once_for))
    check(name, account.spent[name] + amount)
    account.spent[name] += amount


def spend_text(texts: Iterable[str | None]) -> None:
    """Count texts that may share their memory now, but will each be spelled out in a column."""
    spend("unpacked_bytes", sum(map(len, filter(None, texts))))
