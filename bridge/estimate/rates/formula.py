"""lme4's formulas: their parts, and the columns that they make of a table."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.estimate.rates import expressions
from bridge.estimate.rates.expressions import closing, spelled, split
from bridge.estimate.rates.terms import INTERCEPT, Data, Variable, label, recurrence


@dataclass(frozen=True)
class Terms:
    """Fixed terms, with v0, v1, ... standing for the atoms, which formulaic could not compute."""

    algebra: str
    atoms: tuple[str, ...]


@dataclass(frozen=True)
class Formula:
    text: str
    response: str
    fixed: Terms
    offsets: tuple[str, ...]
    random: tuple[tuple[Terms, str, bool], ...]  # terms, grouping, whether they are correlated

    @property
    def atoms(self) -> list[str]:
        return [*self.fixed.atoms, *(atom for terms, _, _ in self.random for atom in terms.atoms)]

    @property
    def columns(self) -> list[str]:
        texts = [self.response, *self.atoms, *self.offsets, *(g for _, g, _ in self.random)]
        return [name for text in texts for name in expressions.names_in(source_of(text))]


def parse(text: Any) -> Formula:
    sides = split(expressions.tokens(text), "~") if isinstance(text, str) else []
    if len(sides) != 2 or not sides[1]:
        raise BridgeError(f'A formula is text such as "alive ~ size + (1|year)", not {text!r}.')
    kept: list[str] = []
    offsets, random = [], []
    words, at = sides[1], 0
    while at < len(words):
        end = _end_of_atom(words, at)
        inside = words[at + 1 : closing(words, at)] if words[at] == "(" else []
        if len(halves := split(inside, "|", "||")) == 2:
            end = closing(words, at) + 1
            random += [(_terms(halves[0]), g, "||" not in inside) for g in _groups(halves[1])]
        elif words[at : at + 2] == ["offset", "("]:
            offsets.append(spelled(words[at:end]))
        else:
            kept, at = kept + words[at:end], end
            continue
        if kept[-1:] not in ([], ["+"]) or words[end : end + 1] not in ([], ["+"], ["-"]):
            raise BridgeError(f"In {text!r}, join offsets and random terms to the rest with +.")
        kept, at = kept[:-1], end
    if len(split(kept, "|", "||")) > 1:
        raise BridgeError(f"In {text!r}, put each random term in brackets, as in (1|year).")
    return Formula(text, spelled(sides[0]), _terms(kept), tuple(offsets), tuple(random))


def _end_of_atom(words: list[str], at: int) -> int:
    is_call = expressions.is_name(words[at]) and words[at + 1 : at + 2] == ["("]
    return closing(words, at + 1) + 1 if is_call else at + 1


def _groups(words: list[str]) -> list[str]:
    """a/b is a and b:a, as lme4 names them."""
    nested = [spelled(part) for part in split(words, "/")]
    if not all(nested) or len(split(words, "+", "*", "-")) > 1:
        raise BridgeError(
            f"The grouping {spelled(words)!r} must be a column, a:b or a/b. "
            "Write crossed groups as (1|a) + (1|b)."
        )
    return list(itertools.accumulate(nested, lambda a, b: f"{b}:({a})" if ":" in a else f"{b}:{a}"))


def _terms(words: list[str]) -> Terms:
    atoms: dict[str, str] = {}
    algebra, at = [], 0
    while at < len(words):
        end = _end_of_atom(words, at)
        if words[at] == ".":
            raise BridgeError("Name the columns of a formula: '.' for all others is not read.")
        if expressions.is_name(words[at]):
            algebra.append(atoms.setdefault(spelled(words[at:end]), f"v{len(atoms)}"))
        elif re.fullmatch(r"\d+|[-+*/:^()]|%in%", words[at]):
            algebra.append(words[at])
        else:
            raise BridgeError(f"{words[at]!r} has no meaning in {spelled(words)!r}. Put it in I().")
        at = end
    return Terms(" ".join(algebra) or "1", tuple(atoms))


def source_of(text: str) -> str:
    function, arguments = expressions.call_of(text)
    return arguments[0] if function in ("poly", "scale", *expressions.FACTORS) else text


def variable(text: str, data: Data, table: pd.DataFrame) -> Variable:
    """An atom, with the levels or constants that the data give it."""
    (function, arguments), source = expressions.call_of(text), source_of(text)
    values = expressions.evaluate(source, data)
    options = [re.sub(r"\bT$", "TRUE", re.sub(r"\bF$", "FALSE", a)) for a in arguments[1:]]
    if function in expressions.FACTORS and options:
        raise BridgeError(f"{text} takes only a column. To order levels, use a pd.Categorical.")
    if function in expressions.FACTORS or values.dtype.kind not in "iuf":
        if function in ("poly", "scale"):
            raise BridgeError(f"{text} needs numbers, but {source} holds none.")
        return Variable(text, source, levels_of(values, table.get(source.strip("`"))))
    x = values.astype(float)
    if not np.isfinite(x).all():
        raise BridgeError(
            f"{source} is infinite or undefined in {(~np.isfinite(x)).sum():,} rows, as the "
            "logarithm of 0 is. Leave those rows out, or change the term."
        )
    if function == "scale":
        if not set(options) <= {
            f"{o} = {v}" for o in ("center", "scale") for v in ("TRUE", "FALSE")
        }:
            raise BridgeError(f"{text} takes only center = FALSE or scale = FALSE.")
        centre = 0.0 if "center = FALSE" in options else x.mean()
        spread = np.sqrt(((x - centre) ** 2).sum() / max(len(x) - 1, 1)) or 1.0
        return Variable(
            text, source, centre=centre, scale=1 if "scale = FALSE" in options else spread
        )
    if function == "poly":
        asked = re.fullmatch(r"(?:degree = )?(\d+)(?:,raw = (TRUE|FALSE))?", ",".join(options))
        if not asked or not 0 < int(asked[1]) < len(np.unique(x)):
            raise BridgeError(f"{text} needs a degree below the number of distinct values.")
        constants = None if asked[2] == "TRUE" else recurrence(x, int(asked[1]))
        return Variable(text, source, powers=int(asked[1]), orthogonal=constants)
    return Variable(text, source)


def levels_of(values: Any, column: pd.Series | None = None) -> tuple[str, ...]:
    """Those that occur, in a Categorical's order, or else in R's."""
    seen = list(pd.unique(np.ravel(values)))
    if column is not None and isinstance(column.dtype, pd.CategoricalDtype):
        seen = list(column.cat.remove_unused_categories().cat.categories)
    elif values.dtype.kind in "biuf":
        seen.sort()
    else:
        seen.sort(key=lambda value: (label(value).casefold(), label(value).swapcase()))
    return tuple(dict.fromkeys(map(label, seen)))


def names_of(terms: Terms, variables: Mapping[str, Variable]) -> list[str]:
    """R's names for the columns of the model matrix. formulaic expands and codes the terms."""
    import formulaic

    own = [variables[atom] for atom in terms.atoms]
    for one in own:
        if one.levels is not None and len(one.levels) < 2:
            raise BridgeError(f"{one.text} is {one.levels[0]!r} in every row. Leave it out.")
    sample = {
        f"v{i}": [1.0] if v.levels is None else pd.Categorical([0], range(len(v.levels)))
        for i, v in enumerate(own)
    }
    try:
        matrix = formulaic.model_matrix(
            terms.algebra, pd.DataFrame(sample, index=[0]), context={}, output="numpy"
        )
    except formulaic.errors.FormulaicError as error:
        said = re.sub(r"v(\d+)", lambda m: terms.atoms[int(m[1])], terms.algebra)
        raise BridgeError(
            f"The terms {said!r} cannot be read. Join them with +, * or :."
        ) from error
    names = []
    for column in matrix.model_spec.column_names:
        found = sorted((int(i), k) for i, k in re.findall(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?", column))
        choices = [
            [own[i].text + s for s in ([own[i].suffixes[int(k)]] if k else own[i].suffixes)]
            for i, k in found
        ]
        names += [":".join(p[::-1]) or INTERCEPT for p in itertools.product(*choices[::-1])]
    return names
