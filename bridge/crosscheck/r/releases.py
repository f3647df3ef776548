"""Where releases of the R packages differ from those that the rows were written for."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from bridge.crosscheck.counterpart import Counterpart


def for_release(row: Counterpart, versions: Mapping[str, str]) -> Counterpart:
    """The row as it applies to these versions."""
    if "Rage" not in versions or numbers(versions["Rage"]) >= (1, 9):
        return row
    if row.name == "generation_time[cohort]":  # it counted age from 1, as we do
        return replace(row, r=row.r.removesuffix(" + 1"))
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
