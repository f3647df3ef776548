"""What the labels of a table say about the matrix in it: which way round, and which stages."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listed, warn
from bridge.stack.align import Axis, is_numbering, key, loose, order
from bridge.stack.variables import Array

TOTAL = re.compile(
    r"(?:grand |col(?:umn)?\.? ?|row ?)?(?:totals?|totale|sums?|summe|suma|somme|gesamt|合計|Σ):?",
    re.IGNORECASE,
)
# What R, COMPADRE and spreadsheets call stages that have no names: V1, [,1], A1.
PLACEHOLDER = re.compile(r"\[?,?(?:mat)?[AUFCVX]?\.?(\d+),?\]?")
_DEATH = re.compile(r"dead|deaths?|died|mortality|mort|muert[oae]s?|tot", re.IGNORECASE)
_FROM = {"from", "origin", "source", "previous", "prev"}
_TO = {"to", "fate", "fates", "next", "destination"}
_PREFIX = r"(?i)^({})[\W_]+"


def comes_from_rows(rows: Hashable, columns: Hashable, name: str) -> bool | None:
    """Whether the names of two axes say that individuals come from the rows. None if silent."""
    votes = set()
    for title, on_rows in ((rows, True), (columns, False)):
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(title or ""))]
        origin, target = bool(_FROM & set(words)), bool(_TO & set(words))
        if origin != target:
            votes.add(origin == on_rows)
        elif origin and words[0] in _FROM:  # a corner cell such as "from/to"
            votes |= {True, False}
    if len(votes) > 1:
        raise BridgeError(
            f"The axes of {name} are named {rows!r} and {columns!r}, which does not say where "
            'individuals come from. Name one "from_stage" and the other "to_stage".'
        )
    return votes.pop() if votes else None


def looks_transposed(values: Array) -> bool:
    """Whether the fecundities stand in the first column."""
    fertile = (values[1:, 0] > 1).any() and not (np.triu(values, 1) > 1).any()
    leslie = len(values) > 2 and values[-1, 0] > 0 and (np.diag(values, 1) > 0).all()
    return bool(fertile or (leslie and not np.tril(values[:, 1:], -2).any()))


def oriented(table: pd.DataFrame, name: str) -> tuple[pd.DataFrame, bool]:
    """The table with origins along its columns, and whether its labels said which those are."""
    if table.shape[1] == len(table) + 1 and all(isinstance(c, str) for c in table.iloc[:, 0]):
        table = table.set_index(table.columns[0])  # read without index_col
    rows, columns = (_word_before_all(axis) for axis in table.axes)
    if rows and columns:
        table = table.rename(index=_unprefixed, columns=_unprefixed)
    turned = comes_from_rows(rows or table.index.name, columns or table.columns.name, name)
    return (table.T if turned else table), turned is not None


def without_totals(table: pd.DataFrame) -> pd.DataFrame:
    """Without a last row or column of sums, as a spreadsheet or `crosstab(margins=True)` has."""
    ends = [str(axis[-1]) if len(axis) > 1 else "" for axis in table.axes]
    margins = ends == ["All", "All"]
    rows, columns = (slice(-1 if margins or TOTAL.fullmatch(end) else None) for end in ends)
    return table.iloc[rows, columns]


def stages_of(
    rows: pd.Index | None, columns: pd.Index | None, name: str
) -> tuple[pd.Index | None, Array | None]:
    """The stages of a square table, and where the column of each stands if not in its place."""
    if rows is None or columns is None:
        return (columns if rows is None else rows), None
    if rows.equals(columns):
        return rows, None
    if deaths := [r for r in rows if _DEATH.fullmatch(key(r)) and r not in columns]:
        raise BridgeError(
            f"{name} has a row {deaths[0]!r}, but the dead are no stage of a model. Drop that row, "
            "and give each stage of the columns its row, with zeros if no one enters it."
        )
    if len(rows) != len(columns):
        return rows, None
    named = [_are_names(axis) for axis in (rows, columns)]
    if named[1] and rows.dtype.kind in "iu" and set(map(key, rows)) != set(map(key, columns)):
        return columns, order(rows, Axis("columns", columns), f"The index of {name}")
    found = order(columns, Axis("rows", rows), f"The header of {name}")
    if found is None and all(named) and list(map(loose, rows)) != list(map(loose, columns)):
        warn(
            f"The rows ({listed(rows)}) and columns ({listed(columns)}) of {name} have different "
            "names. They were taken as the same stages, in order."
        )
    return (columns if is_numbering(rows) and found is None else rows), found


def check_model_table(values: Array, stages: Any, name: str, stated: bool) -> None:
    """Warn of what makes a table of rates give a plausible, wrong λ."""
    if name == "A" and not stated and looks_transposed(values):
        warn(
            "The matrix looks transposed, with fecundities in its first column. It was read as if "
            "individuals come from the columns. Say which way round it is by naming its axes: "
            '.rename_axis(index="to_stage", columns="from_stage"), or the reverse.'
        )
    for at, stage in enumerate(() if stages is None or name not in ("A", "U") else stages):
        if _DEATH.fullmatch(key(stage)) and values[at, at] == 1:
            warn(
                f"{name} has a stage {stage!r} that no one leaves. If those are the dead, drop "
                "its row and column: they would count as living for ever."
            )


def _are_names(labels: pd.Index) -> bool:
    """Whether the labels say more than their positions."""
    if labels.dtype.kind in "iu":
        return False
    found = [match[1] if (match := PLACEHOLDER.fullmatch(key(s))) else "" for s in labels]
    return not any(found == [str(i + first) for i in range(len(found))] for first in (0, 1))


def _word_before_all(labels: pd.Index) -> str | None:
    for word in ("from", "to"):
        if len(labels) and all(re.match(_PREFIX.format(word), str(label)) for label in labels):
            return word
    return None


def _unprefixed(label: Hashable) -> str:
    return re.sub(_PREFIX.format("from|to"), "", str(label))
