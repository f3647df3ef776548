"""Conditions on one column, such as "StudyDuration >= 3". They are parsed, never evaluated."""

import operator
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.database.catalogue import species_key
from bridge.database.flags import FLAGS, flags
from bridge.errors import BridgeError, warn
from bridge.stack.stack import Stack

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(
    r"""\s*(?P<column>"[^"]+"|'[^']+'|`[^`]+`|[^\s<>=!"'`()]+)
    (?:\s*(?P<sign><=|>=|==|!=|<|>|=)|\s+(?P<word>not\s+in|in|contains|is)\s)
    \s*(?P<value>.*?)\s*""",
    re.VERBOSE | re.DOTALL,
)
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
# Unquoted, these are signs of an expression that would be taken for one odd value.
_EXPRESSION = re.compile(r"[<>=&|]|\s(and|or)\s|^[\[({\"']")
_FORMS = (
    "Write COLUMN SIGN VALUE with ==, !=, <, <=, > or >=; COLUMN in A, B; COLUMN not in A, B; "
    "COLUMN contains TEXT; COLUMN is missing; or COLUMN is known."
)


@dataclass(frozen=True)
class Condition:
    column: str
    relation: str
    values: tuple[str, ...]

    def __call__(self, stack: Stack) -> pd.Series:
        """True or false for each model; unknown where the column is missing."""
        values = self._column(stack)
        words = columns.text(values)
        if self.relation == "is":
            return (words.isna() == (self.values[0] == "missing")).astype("boolean")
        if self.relation in _ORDER:
            numbers = columns.numbers(values)
            if np.isnan(numbers).all() and words.notna().any():
                raise BridgeError(f"{self.column} holds no numbers to compare by {self.relation}.")
            with np.errstate(invalid="ignore"):
                holds = _ORDER[self.relation](numbers, float(self.values[0]))
            return columns.truth(holds, ~np.isnan(numbers))
        found = np.any([self._matches(words, value) for value in self.values], axis=0)
        return columns.truth(found != (self.relation == "not in"), words.notna())

    def _column(self, stack: Stack) -> pd.Series:
        if self.column in FLAGS and self.column not in stack.metadata.columns:
            return flags(stack, checks=self.column)[self.column]
        values = columns.need(stack, self.column)
        if self.column == "ProjectionInterval":
            years = stack.dataset["projection_interval"].values
            with np.errstate(invalid="ignore"):
                if (np.abs(columns.numbers(values) - years) > 0).any():
                    warn("This ProjectionInterval is not years per step: use projection_interval.")
        return values

    def _matches(self, words: pd.Series, value: str) -> pd.Series:
        key = species_key if self.column.casefold().startswith("species") else _folded
        known, wanted = key(words), key(pd.Series([value])).fillna("").item()
        if self.relation == "contains":
            return known.str.contains(wanted, regex=False, na=False)
        found = known == wanted
        if set(known.dropna()) <= {"true", "false"} and known.notna().any():
            if wanted not in ("true", "false"):
                raise BridgeError(f"{self.column} is true or false, never {value!r}.")
        elif not np.isnan(number := columns.number(value)):
            found |= columns.numbers(words) == number
        elif len(words) and not found.any():
            hint = columns.suggestion(value, words.dropna().unique())
            warn(f"No model has {value!r} in {self.column}. {hint}".strip())
        return found


def parse(text: str) -> Condition:
    if (match := _CONDITION.fullmatch(text)) is None or not match["value"]:
        raise BridgeError(f"{text!r} is not a condition. {_FORMS}")
    relation, value = match["sign"] or " ".join(match["word"].split()), match["value"]
    if relation == "is" and value not in ("missing", "known"):
        raise BridgeError(f"{text!r} is not a condition. {_FORMS}")
    items = _items(value) if relation in ("in", "not in") else [value]
    for item in items:
        if not _QUOTED.fullmatch(item) and _EXPRESSION.search(item):
            raise BridgeError(
                f"{text!r} is more than one simple condition. Give each separately, list "
                f"alternatives as COLUMN in A, B, or put quotes around the value {item!r}."
            )
    values = tuple(item[1:-1] if _QUOTED.fullmatch(item) else item for item in items)
    if any(item.strip() in ("", "NA") for item in values):
        raise BridgeError(f"{text!r}: to find missing values, write COLUMN is missing.")
    if relation in _ORDER and np.isnan(columns.number(values[0])):
        raise BridgeError(f"{text!r}: {relation} needs a number, not {values[0]!r}.")
    relation = {"=": "in", "==": "in", "!=": "not in"}.get(relation, relation)
    return Condition(match["column"].strip("\"'`"), relation, values)


def _items(text: str) -> list[str]:
    """Values between commas, with their quotes."""
    return re.findall(r"""(?:^|,)\s*("[^"]*"|'[^']*'|[^,]*?)\s*(?=,|$)""", text)


def _folded(words: pd.Series) -> pd.Series:
    return columns.text(words).str.casefold()
