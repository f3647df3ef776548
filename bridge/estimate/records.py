"""A census table, long or wide, as records of one individual at one census."""

import re
import unicodedata
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listed, warn
from bridge.estimate.inputs import as_list
from bridge.stack.variables import Array

# Calendar months and field seasons are not quite equal.
_LONGEST_STEP = 1.25
# How the titles of columns that we add begin. No pattern matches them.
ADDED = "(stage) "


def places(table: pd.DataFrame, name: Any) -> list[int]:
    """The columns with this title or, if there are none, with it in another letter case."""
    titles = list(enumerate(table.columns))
    exact = [i for i, title in titles if name in (title, str(title).strip())]
    return exact or [i for i, title in titles if folded(title) == folded(name)]


def folded(title: Any) -> str:
    return unicodedata.normalize("NFC", str(title)).strip().casefold()


def rows_named(rows: Any) -> str:
    """Positions in the table, for a message."""
    rows = np.unique(rows) + 1
    return f"row{'s' * (len(rows) > 1)} {listed(rows, 5)}"


def column(table: pd.DataFrame, name: Any) -> pd.Series:
    """A column without stray spaces, in which empty text is missing."""
    found = places(table, name)
    if len(found) != 1:
        raise BridgeError(
            f"The table has {len(found) or 'no'} column{'s' * bool(found)} {name!r}. "
            f"Its columns are {listed(table.columns, 30)}."
        )
    values = table.iloc[:, found[0]]
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.CategoricalDtype):
        return values
    return values.map(lambda v: (v.strip() or None) if isinstance(v, str) else v)


def expand(table: pd.DataFrame, names: Any) -> list[Any]:
    """The columns that a name, a list or a pattern such as "stage*" stands for."""
    if not isinstance(names, str) or "*" not in names or names in table.columns:
        return as_list(names)
    own = [name for name in table.columns if not str(name).startswith(ADDED)]
    found = [name for name in own if fnmatchcase(str(name).strip(), names)]
    found = found or [name for name in own if fnmatchcase(folded(name), folded(names))]
    if not found:
        raise BridgeError(f"No column matches {names!r}. They are {listed(own, 30)}.")
    numbers = _numbers_in(found)
    return found if numbers is None else [found[i] for i in np.argsort(numbers)]


def label(value: Any) -> str | None:
    """A code as text, so that 1, 1.0 and "1" are the same stage."""
    if pd.isna(value):
        return None
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return " ".join(unicodedata.normalize("NFC", str(value)).split()) or None


def labels(values: pd.Series) -> pd.Series:
    codes, unique = pd.factorize(values)
    texts = np.array([*map(label, unique), None], dtype=object)
    return pd.Series(texts[codes], values.index, dtype=object)


def numbers(values: pd.Series, place: str, rows: Array, *, negative: bool = False) -> Array:
    """Floats, with NaN for empty cells. `rows` are their positions in the table."""
    found = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    bad = values.notna().to_numpy() & ~(np.isfinite(found) & (negative | (found >= 0)))
    if bad.any():
        first = bad.argmax()
        raise BridgeError(
            f"Row {rows[first] + 1} has {listed([values.iloc[first]])} in {place}, where a number"
            f"{'' if negative else ' from 0'} is needed. Correct it, or leave it empty if unknown."
        )
    return found


def _numbers_in(names: list[Any]) -> list[int] | None:
    """The one number that tells each name from the others, as in STAGE09 and STAGE010."""
    runs = [[int(run) for run in re.findall(r"\d+", str(name))] for name in names]
    if len({len(run) for run in runs}) != 1:
        return None
    varying = [list(place) for place in zip(*runs, strict=True) if len(set(place)) > 1]
    return varying[0] if len(varying) == 1 and len(set(varying[0])) == len(names) else None


def wide_times(names: list[Any]) -> list[int]:
    """The numbers in the titles of the stage columns, or else their places from 1."""
    found = _numbers_in(names)
    if found is not None and found == sorted(found):
        return found
    if found is not None:
        warn(f"The censuses are taken in the order {listed(names)}, though their numbers are not.")
    return list(range(1, len(names) + 1))


def occasions(times: pd.Series, name: Any, *, linked: bool = True) -> tuple[Array, Array]:
    """Each record's census as a number, and the time of each. A missed census takes a number.

    Spacing matters only if records are to be `linked` into steps.
    """
    if times.isna().any():
        raise BridgeError(f"Row {times.index[times.isna()][0] + 1} has no {name!r}. Fill it in.")
    if isinstance(times.dtype, pd.CategoricalDtype) and times.cat.ordered:
        return times.cat.codes.to_numpy(np.int64), times.cat.categories.to_numpy(object)
    codes, unique = pd.factorize(times)
    values = pd.Series(np.asarray(unique, object)).infer_objects()
    clock = _clock(values, name)
    if len(np.unique(clock)) < len(clock):
        raise BridgeError(f"{name!r} spells one census in two ways: {listed(values, 20)}.")
    order = np.argsort(clock)
    steps = np.diff(clock[order])
    long = steps > _LONGEST_STEP * steps.min(initial=np.inf)
    if linked and long.sum() > len(steps) / 2:
        raise BridgeError(
            f"The censuses in {name!r} are not evenly spaced: {listed(values[order])}. Give all "
            "records of one census the same time, such as its year or its number."
        )
    if linked and long.any():
        warn(
            f"After {listed(values[order][:-1][long])} the next census is more than a step away, "
            "so those intervals are left out. If the steps are equal, number the censuses."
        )
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.append(0, np.cumsum(1 + long))
    shown = np.full(ranks.max() + 1, None)
    shown[ranks] = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    return ranks[codes], shown


def _clock(values: pd.Series, name: Any) -> Array:
    if values.dtype.kind != "M":
        if (found := pd.to_numeric(values, errors="coerce")).notna().all():
            return found.to_numpy(float)
        if values.astype(str).str.fullmatch(r"\d{4}-\d\d(-\d\d)?( 00:00:00)?").all():
            dates = pd.to_datetime(values.astype(str), format="ISO8601", errors="coerce")
            values = dates if dates.notna().all() else values
    if values.dtype.kind == "M" and values.notna().all():
        return (values - values.min()).dt.total_seconds().to_numpy()
    if len(values) == 1:
        return np.zeros(1)
    # "spring 1" and "autumn 2" are in order only if the words around the numbers are the same.
    same = values.astype(str).str.replace(r"\d+", "", regex=True).nunique() == 1
    if same and (inside := _numbers_in(list(values))) is not None:
        return np.array(inside, float)
    raise BridgeError(
        f"The order of the censuses in {name!r} is not clear: {listed(values)}. "
        "Use numbers, dates such as 2024-05-31, or ordered categories."
    )


def keys(table: pd.DataFrame, names: list[Any]) -> Array:
    """A number for each combination of these columns, in sorted order. -1 if one is missing."""
    if not names:
        return np.zeros(len(table), np.int64)
    groups = pd.DataFrame({i: column(table, name) for i, name in enumerate(names)})
    found = groups.groupby(list(groups.columns), observed=True).ngroup()
    return found.fillna(-1).to_numpy(np.int64)
