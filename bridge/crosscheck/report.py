"""The outcome of a cross-check."""

from dataclasses import dataclass

import pandas as pd

from bridge.crosscheck.judge import AGREED, EXPLAINED, OUTCOMES, UNEXPLAINED


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """`values` has a row for each statistic and model; a vector or matrix counts as one value.

    `versions` are those of R and its packages.
    """

    values: pd.DataFrame
    versions: dict[str, str]

    @property
    def ok(self) -> bool:
        """Nothing is unexplained."""
        return not (self.values["outcome"] == UNEXPLAINED).any()

    @property
    def counts(self) -> pd.DataFrame:
        """By statistic: the outcomes, the worst difference that agreed, and the explanations."""
        rows = []
        for name, values in self.values.groupby("statistic", sort=False):
            outcome = values["outcome"]
            reasons = values.loc[outcome == EXPLAINED, "explanation"].value_counts()
            rows.append(
                (
                    name,
                    *(int((outcome == each).sum()) for each in OUTCOMES),
                    values.loc[outcome == AGREED, "difference"].max(),
                    "; ".join(f"{reason} {count}" for reason, count in reasons.items()),
                )
            )
        return pd.DataFrame(rows, columns=["statistic", *OUTCOMES, "worst_agreed", "explained_by"])

    def __repr__(self) -> str:
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        return f"{self.counts.drop(columns='explained_by').to_string(index=False)}\n{versions}"
