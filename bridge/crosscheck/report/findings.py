"""The verdicts of a cross-check, and their counts."""

from dataclasses import dataclass, field

import pandas as pd

from bridge.crosscheck.judge import AGREED, EXPLAINED, OUTCOMES, UNEXPLAINED
from bridge.stack.stack import Stack

COLUMNS = [
    *("statistic", "position", "model", "outcome", "explanation", "right", "difference"),
    *("element", "ours", "r", "exact", "r_error", "kind"),
]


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
        """By statistic: the outcomes, the worst differences, and the explanations."""
        rows = []
        for name, values in self.values.groupby("statistic", sort=False):
            outcome = values["outcome"]
            reasons = values.loc[outcome == EXPLAINED, "explanation"].value_counts()
            rows.append(
                (
                    name,
                    *(int((outcome == each).sum()) for each in OUTCOMES),
                    values.loc[outcome == AGREED, "difference"].max(),
                    values.loc[values["r"].notna() & values["ours"].notna(), "difference"].max(),
                    "; ".join(f"{reason} {count}" for reason, count in reasons.items()),
                )
            )
        columns = ["statistic", *OUTCOMES, "worst_agreed", "worst", "explained_by"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def differences(self) -> pd.DataFrame:
        """The values that did not agree, the unexplained first."""
        values = self.values[self.values["outcome"] != AGREED]
        return values.sort_values("outcome", ascending=False, kind="stable")
