"""Whether the labels of a user's rows are times, ages or just row numbers.

| The labels                                                | Are                              |
|-----------------------------------------------------------|----------------------------------|
| Named as time or age; dates; calendar years; "2+", "0-4"  | Stated, and used in any order    |
| None, or 0, 1, 2, …; for time, any numbers that rise by 1 | Positions                        |
| Other numbers                                             | In doubt: the assumption is said |
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, listed, warn
from bridge.stack.align import Axis, aligned, is_numbering, labels_of, together
from bridge.stack.foreign import native
from bridge.stack.variables import Array

_TIME_WORDS = {"time", "t", "year", "yr", "date", "census", "step", "month", "week", "day"}
_CALENDAR = (1700, 2200)
_NUMBER = re.compile(r"(x|age|year|yr|y|t)?[ _.]?(\d+(?:\.\d+)?) ?(\+|[-–/] ?\d+)?", re.IGNORECASE)
# Field dates wander. An interval this far from the usual one is still one step.
_WANDER = 0.2


def _words(name: Hashable) -> set[str]:
    words = re.split("[^a-z]+", str(name).lower())
    return {*words, *(word.removesuffix("s") for word in words)}


def names_age(name: Hashable) -> bool:
    return "age" in _words(name) or name in ("x", "X")


def names_time(name: Hashable) -> bool:
    return bool(_words(name) & _TIME_WORDS) and not names_age(name)


@dataclass(frozen=True)
class Timeline:
    """Labels as numbers. Unless they are `stated`, they may be what a filter or a sort left."""

    values: Array
    stated: bool
    dates: bool = False

    @property
    def in_years(self) -> bool:
        low, high = _CALENDAR
        return self.dates or bool(((self.values >= low) & (self.values <= high)).all())

    def order(self, name: str, what: str) -> Array:
        """The rows from first to last."""
        if not np.isfinite(self.values).all():
            raise BridgeError(f"{name} has a row with no {what}. Fill it in or drop the row.")
        if len(twice := self.values[pd.Index(self.values).duplicated()]):
            raise BridgeError(
                f"{name} has the {what} {twice[0]:g} more than once. Give one population, with "
                f"one row for each {what}."
            )
        return np.argsort(self.values)


def read(labels: pd.Index) -> Timeline | None:
    """Labels as numbers, with dates in years. Stated if row numbers could not look so."""
    if not len(labels) or labels.nlevels > 1:
        return None
    labels = pd.Index(labels.to_numpy(object), tupleize_cols=False).infer_objects()
    if isinstance(labels, pd.IntervalIndex):
        found = read(labels.left)
        return found and replace(found, stated=True)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.TimedeltaIndex):
        return Timeline((labels / pd.Timedelta(days=365.25)).to_numpy(), True, True)
    if labels.dtype.kind in "iuf":
        values = labels.to_numpy(float)
        return Timeline(values, bool((values != np.floor(values)).any()))
    texts = [str(label).strip() for label in labels]
    if labels.dtype.kind == "M" or all(map(_is_date, texts)) or _are_months(texts):
        return Timeline(
            _years(pd.DatetimeIndex(pd.to_datetime(labels, errors="coerce"))), True, True
        )
    if len(matches := [m for text in texts if (m := _NUMBER.fullmatch(text))]) < len(texts):
        return None
    return Timeline(np.array([float(m[2]) for m in matches]), any(m[3] for m in matches))


def _is_date(text: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d", text))


def _are_months(texts: list[str]) -> bool:
    """Labels such as 2001-02 are months, unless all are seasons that run into the next year."""
    if not all(re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text) for text in texts):
        return False
    return any((int(text[:4]) + 1) % 100 != int(text[5:]) for text in texts)


def _years(days: pd.DatetimeIndex) -> Array:
    """By the calendar, so that a year later is exactly 1, unless months are too coarse for that."""
    year = pd.Timedelta(days=365.25)
    if pd.Series(days).sort_values().diff().median() < year / 15:
        return np.asarray(days.min().year + (days - days.min().replace(month=1, day=1)) / year)
    return np.asarray(days.year + (days.month - 1) / 12 + (days.day - 1) / 365.25)


def _level(labels: pd.Index, named: Any) -> pd.Index:
    """The level that is named so, or else all of them."""
    levels = [i for i, name in enumerate(labels.names) if named(name)]
    return labels.get_level_values(levels[0]) if len(levels) == 1 else labels


def times_in(labels: pd.Index | None) -> Timeline | None:
    """None if the labels are not numbers or dates."""
    if labels is None or (found := read(labels := _level(labels, names_time))) is None:
        return None
    return replace(found, stated=found.stated or names_time(labels.name) or found.in_years)


def ages_in(labels: pd.Index | None) -> Timeline | None:
    """None if the labels are not numbers."""
    if labels is None or (found := read(labels := _level(labels, names_age))) is None:
        return None
    # The years in which a cohort was counted are not its ages.
    return replace(found, stated=(found.stated or names_age(labels.name)) and not found.in_years)


def is_stated(line: Timeline | None) -> bool:
    return line is not None and line.stated


def in_doubt(line: Timeline, what: str) -> bool:
    """Whether it matters if these are row numbers. Time has no fixed origin, but age has."""
    first = line.values[0] if what == "time" else 0
    return not line.stated and not np.array_equal(line.values, first + np.arange(len(line.values)))


def say_assumed(labels: pd.Index, name: str, what: str, *, used: bool = False) -> None:
    """Say how labels in doubt were read, and how to state either reading."""
    rows = "ages 0, 1, 2, …" if what == "age" else "one step apart"
    taken = f"It was taken as the {what}s" if used else f"The rows were taken in order, as {rows}"
    warn(
        f"{name} has the index {listed(labels, 5)}, which may be {what}s or the row numbers left "
        f"by a filter or a sort. {taken}. If it holds {what}s, say so with "
        f'.rename_axis("{what}"); if not, with .reset_index(drop=True).'
    )


def as_pandas(value: Any, named: Any) -> Any:
    """A Series or DataFrame if it has labels, with time or age (as `named` tells) down the rows."""
    value = native(value)
    if isinstance(value, xr.DataArray) and value.ndim in (1, 2):
        found = [name for name, coord in value.coords.items() if coord.ndim == 1 and named(name)]
        # A dimension called time may be mere positions, beside a coordinate of years.
        found.sort(key=lambda name: is_numbering(value[name].to_index()))
        if found and found[0] not in value.dims:
            value = value.swap_dims({value[found[0]].dims[0]: found[0]})
        value = value.to_pandas()
    if isinstance(value, pd.DataFrame) and named(value.columns.name):
        return value if named(value.index.name) else value.T
    return value


def over_time(value: Any, stages: Any = ()) -> Any:
    """The same, where a column or the headings may hold the times. `stages` are never times."""
    value = as_pandas(value, names_time)
    if not isinstance(value, pd.DataFrame):
        return value
    stages = {str(stage) for stage in stages}
    own = [name for name in value.columns if str(name) not in stages]
    rows = {str(label) for label in value.index if isinstance(label, str)}
    by_stage = len(rows) == len(value) and rows <= stages and len(own) == value.shape[1]
    if value.index.name == "stage" or (rows and by_stage and read(value.index) is None):
        return value.T
    found = [
        name
        for name in own
        if str(name).lower() in {*_TIME_WORDS, "years", "census_year"}
        or value.dtypes.iloc[list(value.columns).index(name)].kind == "M"
    ]
    if len(found) == 1:
        return value.set_index(found[0])
    headings = times_in(pd.Index(own))
    wide = headings is not None and headings.in_years and len(own) == value.shape[1]
    return value.T if wide and not is_stated(times_in(value.index)) else value


def in_time_order(table: Any, name: str) -> tuple[Any, Timeline | None]:
    """A table's rows sorted by their stated times, and those. Other rows stay as they stand."""
    if not isinstance(table, pd.Series | pd.DataFrame) or not len(table):
        return table, None
    line = times_in(table.index)
    if line is not None and line.stated:
        rows = line.order(name, "time")
        return table.iloc[rows], replace(line, values=line.values[rows])
    if line is None:
        warn(
            f"{name} has the index {listed(table.index, 5)}, which cannot be read as times. The "
            "rows were taken in order, as one step apart. Index them by year, or use "
            ".reset_index(drop=True)."
        )
    elif in_doubt(line, "time"):
        say_assumed(table.index, name, "time")
    return table, None


def single_steps(line: Timeline, years: float | None = None) -> tuple[Array, float]:
    """Which intervals of sorted times are one step, and its length. `years` is that, if known."""
    gaps = np.diff(line.values)
    wander = _WANDER if line.dates or (line.values % 1).any() else 0
    if line.in_years and years is not None:
        step, wander = years, _WANDER if wander else 0.01
    elif not len(gaps) or (line.in_years and (np.abs(gaps - 1) <= wander).any()):
        step = 1.0
    else:
        step = float(np.median(gaps[gaps <= gaps.min() * (1 + 2 * wander)]))
    return np.abs(gaps / step - 1) <= wander, step


def by_age(**columns: Any) -> tuple[Array | None, list[Any]]:
    """The ages that some columns state, and the columns in that order along their last axes."""
    given = {name: _age_last(value) for name, value in columns.items()}
    labels = {name: index for name, value in given.items() if (index := _last(value)) is not None}
    lines = {name: line for name, index in labels.items() if (line := ages_in(index))}
    stated = {name: line for name, line in lines.items() if line.stated}
    if not stated:
        # A column in plain order shows that the numbers of the others are labels.
        lead = next((name for name in labels if is_numbering(labels[name])), None)
        found = _following(lead or next(iter(labels), None), given)
        for name, line in lines.items():
            matched = lead and sorted(line.values) == list(range(len(line.values)))
            if in_doubt(line, "age") and not matched:
                say_assumed(labels[name], name, "age")
                break
        return None, found
    lead, line = next(iter(stated.items()))
    rows = line.order(lead, "age")
    for name, other in stated.items():
        if not np.array_equal(np.sort(other.values), line.values[rows]):
            raise BridgeError(
                f"{name} has the ages {_shown(other.values)}, but {lead} has "
                f"{_shown(line.values)}. Give both for the same ages."
            )
        given[name] = xr.DataArray(np.asarray(aligned(given[name], name, None)))
        given[name] = given[name].assign_coords({given[name].dims[-1]: other.values})
    found = _following(lead, given)
    fits = [np.shape(value)[-1:] == rows.shape for value in found]
    return line.values[rows], [
        np.asarray(value)[..., rows] if fit else value
        for value, fit in zip(found, fits, strict=True)
    ]


def _shown(ages: Array) -> str:
    return listed([int(age) if age.is_integer() else age for age in np.sort(ages).tolist()])


def _last(value: Any) -> pd.Index | None:
    return (labels_of(value) or [None])[-1]


def _age_last(value: Any) -> Any:
    if isinstance(value := native(value), Mapping):
        return pd.Series(value).rename_axis("age")
    if isinstance(value, xr.DataArray) and value.ndim > 2:
        return value.transpose(..., *filter(names_age, value.dims))
    value = as_pandas(value, names_age)
    return value.T if isinstance(value, pd.DataFrame) and names_age(value.index.name) else value


def _following(lead: str | None, given: Mapping[str, Any]) -> list[Any]:
    names = sorted(given, key=lambda name: name != lead)
    found = dict(zip(names, together("ages", **{n: given[n] for n in names}), strict=True))
    return [found[name] for name in given]


def same_models(**rates: Any) -> list[Any]:
    """Rates for several models, with those in the order of the first that labels them."""
    given = {name: _age_last(v) if len(labels_of(v)) > 1 else v for name, v in rates.items()}
    first: dict[int, pd.Index] = {}
    for name, value in given.items():
        for back, labels in enumerate(labels_of(value)[-2::-1], 2):
            if labels is not None and not labels.equals(first.setdefault(back, labels)):
                at = value.ndim - back
                places = pd.Series(np.arange(len(labels)), labels)
                rows = aligned(places, name, Axis("models", first[back]))
                is_frame = isinstance(value, pd.DataFrame)
                value = value.iloc[rows] if is_frame else value.isel({value.dims[at]: rows})
        given[name] = value
    return list(given.values())
