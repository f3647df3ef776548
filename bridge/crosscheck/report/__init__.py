"""The outcome of a cross-check."""

import os
from typing import Any

import pandas as pd

from bridge.crosscheck.judge import AGREED
from bridge.crosscheck.report import output, reproduce
from bridge.crosscheck.report.findings import COLUMNS, Findings
from bridge.errors import BridgeError

__all__ = ["COLUMNS", "Report"]


class Report(Findings):
    """`values` has a row for each statistic and model; a vector or matrix counts as one value.

    `versions` are those of R and its packages. `not_checked` says why a statistic was left out,
    and `legend` what each explanation means.
    """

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
        table = self.counts.loc[:, :"worst"].to_string(index=False)
        return "\n".join([table, *output.closing_lines(self)])

    def _repr_html_(self) -> str:
        return output.html_body(self)
