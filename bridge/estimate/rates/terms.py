"""Linear predictors. A coefficient's name, as R spells it, says what the coefficient multiplies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listed, warn
from bridge.estimate.rates import expressions
from bridge.stack.variables import Array

INTERCEPT = "(Intercept)"
Data = Mapping[str, Any]


def label(value: Any) -> str:
    """A level as R prints it, so that 2004, 2004.0 and "2004" are one year."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def positions(values: Any, levels: Any) -> tuple[Any, list[str]]:
    """The place of each value among the levels, -1 if missing or unknown, and the unknown ones."""
    place = {level: i for i, level in enumerate(levels)}
    for truth, number in (("FALSE", "0"), ("TRUE", "1")):
        if (truth in place) != (number in place):
            place[truth] = place[number] = place.get(truth, place.get(number, -1))
    codes, seen = pd.factorize(np.ravel(values))
    found = np.array([*(place.get(label(value), -1) for value in seen), -1])
    unknown = [label(value) for value, at in zip(seen, found, strict=False) if at < 0]
    return found[codes].reshape(np.shape(values)), unknown


def group_of(text: str, data: Data) -> Any:
    """The level of a grouping such as `year` or `patch:year`."""
    parts = [
        expressions.evaluate(expressions.spelled(part), data)
        for part in expressions.split(_ungrouped(text), ":")
    ]
    if len(parts) == 1:
        return parts[0]
    join = np.frompyfunc(
        lambda *v: None if pd.isna(list(v)).any() else ":".join(map(label, v)), len(parts), 1
    )
    return np.asarray(join(*parts), object)


def _ungrouped(text: str) -> list[str]:
    """lme4 writes three nested groups as c:(b:a)."""
    words = expressions.tokens(text)
    for start, word in enumerate(words):
        if word == "(" and (start == 0 or words[start - 1] == ":"):
            end = expressions.closing(words, start)
            return _ungrouped("".join(words[:start] + words[start + 1 : end] + words[end + 1 :]))
    return words


def polynomials(x: Array, centres: Array, norms: Array) -> list[Array]:
    """Orthogonal polynomials from degree 1, by their three-term recurrence."""
    found = [np.zeros_like(x), np.ones_like(x)]
    for k, centre in enumerate(centres):
        found.append((x - centre) * found[-1] - norms[k + 1] / norms[k] * found[-2])
    return [p / np.sqrt(norm) for p, norm in zip(found[2:], norms[2:], strict=True)]


def recurrence(x: Array, degree: int) -> tuple[Array, Array]:
    """The constants of the polynomials that are orthogonal over x, as R's `poly` keeps them."""
    centres, norms = [], [1.0, float(len(x))]
    before, now = np.zeros_like(x), np.ones_like(x)
    for _ in range(degree):
        centres.append(x @ now**2 / norms[-1])
        before, now = now, (x - centres[-1]) * now - norms[-1] / norms[-2] * before
        norms.append(now @ now)
    return np.array(centres), np.array(norms)


@dataclass(frozen=True)
class Variable:
    """One factor of a term, such as `log(size)`, `factor(year)` or `poly(size, 2)`."""

    text: str
    source: str  # the expression that is read from the data
    levels: tuple[str, ...] | None = None
    # Coefficients alone do not name the first level, so any other value must stand for it.
    open: bool = False
    ordered: bool = False
    powers: int = 0
    orthogonal: tuple[Array, Array] | None = None
    centre: float = 0.0
    scale: float = 1.0

    @property
    def suffixes(self) -> list[str]:
        """What R adds to the text to name each column."""
        if self.levels is not None:
            trends = [".L", ".Q", ".C", *(f"^{k}" for k in range(4, len(self.levels)))]
            return [*self.levels, *trends[: (len(self.levels) - 1) * self.ordered]]
        return [str(k + 1) for k in range(self.powers)] if self.powers > 1 else [""]

    def columns(self, data: Data) -> dict[str, Array]:
        values = expressions.evaluate(self.source, data)
        if self.levels is not None:
            return dict(zip(self.suffixes, self._coded(values, self.levels), strict=True))
        try:
            x = (values.astype(float) - self.centre) / self.scale
        except (TypeError, ValueError):
            raise BridgeError(
                f"{self.source!r} must be a number in this rate, not {listed(values.flat[:1])}."
            ) from None
        if self.orthogonal:
            return dict(zip(self.suffixes, polynomials(x, *self.orthogonal), strict=True))
        return {suffix: x ** (k + 1) if k else x for k, suffix in enumerate(self.suffixes)}

    def _coded(self, values: Any, levels: tuple[str, ...]) -> list[Array]:
        at, unknown = positions(values, levels)
        if unknown and not self.open:
            raise BridgeError(
                f"The rate has no coefficient for {listed(unknown)} of {self.text}. "
                f"It was fitted to {listed(levels)}."
            )
        columns = [np.where(pd.isna(values), np.nan, at == i) for i in range(len(levels))]
        if self.ordered:
            scores = np.arange(len(levels), dtype=float)
            columns += polynomials(
                np.where(at < 0, np.nan, at), *recurrence(scores, len(levels) - 1)
            )
        return columns


Parts = tuple[tuple[str, str], ...]  # a variable's text and a suffix, for each factor of a product


def parts_of(name: str, variables: Mapping[str, Variable]) -> Parts | None:
    """The columns whose product a coefficient multiplies. Levels may hold any character."""
    if name == INTERCEPT:
        return ()
    for text in sorted(variables, key=len, reverse=True):
        for suffix in variables[text].suffixes if name.startswith(text) else ():
            if name == text + suffix:
                return ((text, suffix),)
            head = f"{text}{suffix}:"
            if name.startswith(head) and (rest := parts_of(name[len(head) :], variables)):
                return ((text, suffix), *rest)
    return None


def variables_named(names: list[str]) -> dict[str, Variable]:
    """The variables of coefficients that come without data."""
    found: dict[str, Variable] = {}
    for name in names:
        for piece in name.split(":") if name != INTERCEPT else ():
            function, end = piece.partition("(")[0], piece.find(")") + 1
            if function in ("poly", "scale"):
                raise BridgeError(
                    f"{piece} depends on the data that it was fitted to. Read the saved model "
                    "with bridge.read_rates, or give coefficients of x and I(x^2)."
                )
            if function in expressions.FACTORS:
                text = piece[:end]
                levels = (found[text].levels or ()) if text in found else ()
                levels = tuple(dict.fromkeys((*levels, piece[end:])))
                found[text] = Variable(text, text, levels, open=True)
            else:
                found[piece] = Variable(piece, piece)
    return found


@dataclass(frozen=True)
class Predictor:
    """Coefficients, offsets, and for each grouping a table of effects with a row per level."""

    coefficients: pd.Series
    variables: Mapping[str, Variable]
    offsets: tuple[str, ...] = ()
    effects: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def parts(self) -> dict[str, Parts]:
        found = {}
        for name in [*self.coefficients.index, *(c for e in self.effects.values() for c in e)]:
            if (parts := parts_of(name, self.variables)) is None:
                raise BridgeError(
                    f"It is not known what the coefficient {name!r} multiplies. Fit the model "
                    "with plain columns, their powers and logarithms, and R's default contrasts."
                )
            found[name] = parts
        return found

    @cached_property
    def needs(self) -> list[str]:
        """The columns without which there is no prediction."""
        used = [text for name in self.coefficients.index for text, _ in self.parts[name]]
        sources = [*(self.variables[text].source for text in used), *self.offsets]
        return list(dict.fromkeys(n for text in sources for n in expressions.names_in(text)))

    @cached_property
    def groups(self) -> list[str]:
        """The columns that pick random effects."""
        return list(dict.fromkeys(n for text in self.effects for n in expressions.names_in(text)))

    def columns(self, names: Any, data: Data) -> list[Any]:
        used = {text for name in names for text, _ in self.parts[name]}
        made = {text: self.variables[text].columns(data) for text in used}
        return [math.prod(made[text][suffix] for text, suffix in self.parts[n]) for n in names]

    def offset(self, data: Data) -> Any:
        return sum(expressions.evaluate(text, data).astype(float) for text in self.offsets)

    def __call__(self, data: Data) -> Array:
        """A grouping that the data lack has the effect 0, that of a typical group."""
        columns = self.columns(list(self.coefficients.index), data)
        total = self.offset(data)
        with np.errstate(invalid="ignore"):
            for coefficient, x in zip(self.coefficients.to_numpy(), columns, strict=True):
                total = total + coefficient * x
            for group, table in self.effects.items():
                if not all(name in data for name in expressions.names_in(group)):
                    continue
                at, unknown = positions(group_of(group, data), table.index)
                if unknown:
                    warn(
                        f"The rate has no effect for {listed(unknown)} of {group}, so that of a "
                        f"typical {group} (0) was used. It has {listed(table.index)}."
                    )
                columns = self.columns(list(table.columns), data)
                for effects, x in zip(table.to_numpy().T, columns, strict=True):
                    total = total + np.append(effects, 0)[at] * x
        return np.asarray(total, float)
