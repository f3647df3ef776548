"""The verdicts of a cross-check, and their counts."""

from dataclasses import dataclass, field

import pandas as pd

from bridge.crosscheck.conditions import KINDS, WRONG
from bridge.crosscheck.judge import AGREED, EXPLAINED, OUTCOMES, UNEXPLAINED
from bridge.stack.stack import Stack

COLUMNS = [
    *("statistic", "position", "model", "outcome", "explanation", "right", "difference"),
    *("element", "ours", "r", "exact", "r_error", "kind"),
]


def _tally(explanations: pd.Series) -> str:
    return "; ".join(f"{name} {count}" for name, count in explanations.value_counts().items())


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """What a `Report` holds, apart from the ways to show and save it."""

    values: pd.DataFrame
    versions: dict[str, str]
    not_checked: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    # For scripts: the models, and the R expression of each statistic.
    _stack: Stack | None = None
    _calls: dict[str, str] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Nothing is unexplained."""
        return not (self.values["outcome"] == UNEXPLAINED).any()

    @property
    def counts(self) -> pd.DataFrame:
        """By statistic: the outcomes, the worst differences, the explanations, and the kinds."""
        rows = []
        for name, values in self.values.groupby("statistic", sort=False):
            outcome = values["outcome"]
            kind = values["kind"]
            rows.append(
                (
                    name,
                    *(int((outcome == each).sum()) for each in OUTCOMES),
                    values.loc[outcome == AGREED, "difference"].max(),
                    values.loc[values["r"].notna() & values["ours"].notna(), "difference"].max(),
                    _tally(values.loc[outcome == EXPLAINED, "explanation"]),
                    *(int((kind == each).sum()) for each in KINDS),
                    _tally(values.loc[kind == WRONG, "explanation"]),
                )
            )
        columns = ["statistic", *OUTCOMES, "worst_agreed", "worst", "explained_by"]
        return pd.DataFrame(rows, columns=[*columns, *KINDS, "r_wrong_by"])

    @property
    def totals(self) -> dict[str, int]:
        """How many values there are of each kind, and how many are unexplained."""
        found = self.values["kind"].value_counts()
        return {kind: int(found.get(kind, 0)) for kind in (*KINDS, UNEXPLAINED)}

    @property
    def differences(self) -> pd.DataFrame:
        """The values that did not agree, the unexplained first."""
        values = self.values[self.values["outcome"] != AGREED]
        return values.sort_values("outcome", ascending=False, kind="stable")
