"""The outcome of a cross-check."""

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bridge.crosscheck.judge import AGREED, EXPLAINED, OUTCOMES, UNEXPLAINED
from bridge.crosscheck.report import output, reproduce
from bridge.errors import BridgeError
from bridge.stack.stack import Stack

COLUMNS = [
    *("statistic", "position", "model", "outcome", "explanation", "right", "difference"),
    *("element", "ours", "r", "exact", "r_error"),
]


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """`values` has a row for each statistic and model; a vector or matrix counts as one value.

    `versions` are those of R and its packages. `not_checked` says why a statistic was left out,
    and `legend` what each explanation means.
    """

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

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as .csv (the counts), or as .json or .html (also the differences)."""
        output.write(self, path)

    def script(self, statistic: str | None = None, model: Any = None) -> str:
        """An R script that shows one value, needing no file and no Python.

        Of the values with this `statistic` and `model`, it takes the first difference, and one
        that agreed only if there is no other.
        """
        found = pd.concat([self.differences, self.values[self.values["outcome"] == AGREED]])
        if statistic is not None:
            names = found["statistic"]
            exact = names == statistic
            found = found[exact if exact.any() else names.str.startswith(f"{statistic}[")]
        if model is not None:
            found = found[found["model"].astype(str) == str(model)]
        if found.empty:
            raise BridgeError(
                f"The report has no value with statistic={statistic!r} and model={model!r}. "
                "Take both from the columns of its `values`."
            )
        line = found.iloc[0]
        if self._stack is None or not (call := self._calls.get(line["statistic"])):
            raise BridgeError(f"It is not known what R ran for {line['statistic']}.")
        return reproduce.script(line, self._stack[int(line["position"])], call, self.versions)

    def __repr__(self) -> str:
        table = self.counts.drop(columns="explained_by").to_string(index=False)
        return "\n".join([table, *output.closing_lines(self)])

    def _repr_html_(self) -> str:
        return output.html_body(self)
