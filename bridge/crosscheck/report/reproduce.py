"""An R script that shows one value of a cross-check, with no file and no Python."""

import math
from collections.abc import Mapping

import pandas as pd
import xarray as xr

from bridge.crosscheck.counterpart import Counterpart


def _number(x: float) -> str:
    """R may read a long decimal as the neighbouring double, and some differences hang on that."""
    if not math.isfinite(x):
        return "NA" if math.isnan(x) else "Inf" if x > 0 else "-Inf"
    return repr(x).removesuffix(".0") if float(f"{x:.12g}") == x else x.hex()


def script(line: pd.Series, model: xr.Dataset, call: str, versions: Mapping[str, str]) -> str:
    # ascii() keeps a line break in a user's label from ending the comment.
    verdict = ", ".join(filter(None, (line["outcome"], line["explanation"])))
    lines = [
        f"# {line['statistic']} of model {str(line['model'])!a}: {verdict}",
        f"# Found with {', '.join(' '.join(item) for item in versions.items())}",
    ]
    named = Counterpart("", call, "").matrices
    for name in map(str, model):
        if name in named or ("R" in named and name in "FC"):
            rows = ",\n".join(
                f"  c({', '.join(map(_number, r))})" for r in model[name].values.tolist()
            )
            lines.append(f"{name} <- rbind(\n{rows}\n)")
    if "R" in named:
        lines.append("R <- F + C")
    lines += [f"result <- {call}", "print(result, digits = 15)", ""]
    values = {"mpm_bridge": line["ours"], "high_precision": line["exact"]}
    if not line["right"]:
        del values["high_precision"]
    others = ", ".join(f"{name} = {_decimal(float(x))}" for name, x in values.items())
    lines += [
        "# The element that differs most; a matrix is counted row by row.",
        "values <- as.numeric(if (is.matrix(result)) t(result) else unlist(result))",
        f"print(c(R = values[{line['element']}], {others}), digits = 15)",
    ]
    return "\n".join(lines) + "\n"


def _decimal(x: float) -> str:
    return repr(x) if math.isfinite(x) else _number(x)
