"""The recipes of "Coming from R", each beside the R call that it stands for.

No recipe is written here: each is read from the page. To record R's answers, run
python -m r_compat.recipes
"""

import ast
import json
import re
import subprocess
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from r_compat.coming_from_r import FOLDER, PAGE
from r_compat.recipe_inputs import R_PRELUDE, SHARED

RECORDED = FOLDER / "recorded" / "recipes.json"
PACKAGES = ["popbio", "popdemo", "Rage", "Rcompadre", "lefko3"]
# Any recipe may be given these without the page saying so.
_OBVIOUS = {"rng", "steps", "runs", "replicates"}


@dataclass(frozen=True)
class Case:
    """One comparison.

    `r` is R's call, with `@` for the function. The recipe is the first piece of code in the
    function's row that holds `pick`. `options` are added to its call, and the row must name them.
    `view` takes from the result, `_`, what R's call gives. `given` are further inputs, as code.
    With `random`, R gives a row for each draw, and the means are compared.
    """

    function: str
    r: str
    view: str = "_"
    pick: str = "bridge."
    options: str = ""
    given: dict[str, str] = field(default_factory=dict)
    rtol: float = 1e-9
    atol: float = 1e-12
    random: bool = False

    @property
    def call(self) -> str:
        return self.r.replace("@(", f"{self.function}(")


@cache
def rows() -> dict[str, str]:
    """What the page says of each function."""
    found, package = {}, ""
    for line in PAGE.read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            package = line.split()[1]
        elif row := re.fullmatch(r"\| `(.+?)` \| (.*) \| ✓? \|", line):
            found[f"{package}::{row[1]}"] = row[2]
    return found


def pieces(function: str) -> list[str]:
    return re.findall(r"`([^`]+)`", rows()[function])


def recipe(case: Case) -> str:
    """The page's code for a case."""
    return next(piece for piece in pieces(case.function) if case.pick in piece)


def ours(case: Case, names: dict[str, Any]) -> Any:
    """Run the page's recipe. A piece `name = ...` in the row is run first."""
    names = names | {name: eval(code, dict(names)) for name, code in case.given.items()}
    for piece in pieces(case.function):
        if re.match(r"\w+ = bridge\.", piece):
            exec(piece, names)
    tree = ast.parse(recipe(case), mode="eval")
    added = ast.parse(f"f({case.options})", mode="eval").body.keywords  # type: ignore[attr-defined]
    for option in added:
        said = re.search(rf"\b{option.arg}\b", " ".join(pieces(case.function)))
        assert said or option.arg in _OBVIOUS, f"The page does not mention {option.arg}"
    if added:
        call = next(node for node in ast.walk(tree) if isinstance(node, ast.Call))
        call.keywords = [k for k in call.keywords if k.arg not in {a.arg for a in added}] + added
    result = eval(ast.unparse(tree), names)
    return eval(case.view, names | {"_": result})


def _in_r(value: Any) -> str:
    if isinstance(value, list) and not isinstance(value[0], str):
        return f"list({', '.join(map(_in_r, value))})"
    array = np.asarray(value)
    cells = ", ".join(json.dumps(cell) for cell in array.ravel().tolist())
    vector = f"c({cells.upper() if array.dtype == bool else cells})"
    return vector if array.ndim == 1 else f"matrix({vector}, {len(array)}, byrow = TRUE)"


def script(cases: list[Case]) -> str:
    """R code that prints, as JSON, the answer to each call with matrices read by rows."""
    lines = [f"source({json.dumps((FOLDER / 'json.R').as_posix())})", "pdf(NULL)"]
    lines += [f"{name} <- {_in_r(value)}" for name, value in SHARED.items()]
    lines += [
        R_PRELUDE,
        "flat <- function(x) if (is.list(x)) unlist(lapply(x, flat)) else c(t(x))",
        "moments <- function(x) list(mean = colMeans(x), error = apply(x, 2, sd) / sqrt(nrow(x)))",
        f"out <- list(versions = versions({', '.join(map(json.dumps, PACKAGES))}))",
        "sink(nullfile())",
    ]
    for call, random in {case.call: case.random for case in cases}.items():
        value = f"moments({call})" if random else f"as.numeric(flat({call}))"
        key = json.dumps(call.replace('"', "'"))
        lines.append(f"set.seed(1); out[[{key}]] <- local({value})")
    return "\n".join([*lines, "sink()", 'cat(json(out), "\\n", sep = "")', ""])


def answer(answers: dict[str, Any], case: Case) -> Any:
    return answers[case.call.replace('"', "'")]


if __name__ == "__main__":
    from r_compat.recipe_cases import CASES

    printed = subprocess.check_output(["Rscript", "-"], input=script(CASES), encoding="utf-8")
    RECORDED.write_text(printed, encoding="utf-8")
