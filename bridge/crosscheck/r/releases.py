"""Where releases of the R packages differ from those that the rows were written for."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from bridge.crosscheck.conditions import Condition
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import Exact, Undefined


def _weightless_pair(m: Exact) -> bool:
    try:
        return any(not m.stable_stage[first : first + 2].any() for first in range(0, m.n, 2))
    except Undefined:
        return False


_WEIGHTLESS = Condition(
    "weightless_group",
    "no stage of a group is in the stable distribution, and Rage before 1.9 then gives NaN",
    _weightless_pair,
    undefined=False,
)


def for_release(row: Counterpart, versions: Mapping[str, str]) -> Counterpart:
    """The row as it applies to these versions."""
    if "Rage" not in versions or numbers(versions["Rage"]) >= (1, 9):
        return row
    if row.name == "generation_time[cohort]":  # it counted age from 1, as we do
        return replace(row, r=row.r.removesuffix(" + 1"))
    if row.name == "collapse" and _WEIGHTLESS not in row.conditions:
        return replace(row, conditions=(*row.conditions, _WEIGHTLESS))
    return row


def numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def for_versions(
    rows: Sequence[Counterpart], versions: Mapping[str, str], absent: Collection[str]
) -> tuple[list[Counterpart], dict[str, str]]:
    """The rows that this R can answer, and why it cannot answer each of the others."""
    kept, not_checked = [], {}
    for row in rows:
        if lacking := [name for name in row.functions if name in absent]:
            package, _, function = lacking[0].partition("::")
            not_checked[row.name] = f"{package} {versions[package]} has no {function}"
        else:
            kept.append(for_release(row, versions))
    return kept, not_checked
