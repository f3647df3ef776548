"""Reading metadata whatever the release: columns change name and type between them."""

import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.stack.facts import column, species
from bridge.stack.stack import Stack, labels_in
from bridge.stack.variables import Array

TEXT = pd.StringDtype(na_value=np.nan)

_RENAMED = (
    ("DOI_ISBN", "DOI.ISBN"),
    ("Observations", "Observation"),
    ("OrganismType", "GrowthType"),
)


def find(stack: Stack, name: str) -> pd.Series | None:
    """A column under its old or new name, or a derived one. Bound releases have both names."""
    metadata = stack.metadata
    names = next((pair for pair in _RENAMED if name in pair), (name,))
    found = [values for other in names if (values := column(metadata, other)) is not None]
    if len(found) == 2:
        return text(found[0]).fillna(text(found[1]))
    if found:
        return found[0]
    if name == "species":
        return species(metadata)
    derived = {
        "model": lambda: labels_in(stack),
        "stages": lambda: stack.sizes,
        "projection_interval": lambda: stack.dataset["projection_interval"].values,
    }
    return pd.Series(derived[name]()) if name in derived else None


def need(stack: Stack, name: str) -> pd.Series:
    if (values := find(stack, name)) is None:
        names = [str(name) for name in stack.metadata.columns]
        listed = f"The columns are: {', '.join(names)}." if names else "There is no metadata."
        raise BridgeError(f"There is no column {name!r}. {suggestion(name, names) or listed}")
    return values


def optional_text(stack: Stack, name: str) -> pd.Series:
    values = find(stack, name)
    return pd.Series(np.nan, range(len(stack)), TEXT) if values is None else text(values)


def suggestion(word: object, known: Iterable[str]) -> str:
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), folded, n=1, cutoff=0.75)
    return f"Did you mean {folded[close[0]]!r}?" if close else ""


def as_text(value: Any) -> str:
    """2001.0 and "2001" are the same year."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 2**53:
        return str(int(value))
    return str(value)


def exact_text(values: pd.Series) -> pd.Series:
    return values.astype(object).map(as_text, na_action="ignore").astype(TEXT)


def text(values: pd.Series) -> pd.Series:
    """Trimmed text, in which a blank and the "NA" of old releases are missing."""
    words = exact_text(values).str.strip()
    return words.mask(words.isin(["", "NA"]))


def numbers(values: pd.Series) -> Array:
    """NaN for whatever is not one number, such as "0.2; 1"."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan)
    return np.array([number(word) for word in text(values)], float)


def number(value: Any) -> float:
    try:
        return np.nan if "_" in str(value) else float(value)  # Python reads "1_2" as 12
    except (TypeError, ValueError):
        return np.nan


def truth(values: Array, known: Array) -> pd.Series:
    """True, false or unknown for each model."""
    return pd.Series(pd.arrays.BooleanArray(np.array(values, bool), ~np.asarray(known, bool)))


def names_of(given: Any) -> list[Any]:
    """One name or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
