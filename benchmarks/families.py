"""Each family of statistics over COMPADRE, against its R counterparts in a loop.

python -m benchmarks.families [FAMILY ...] [--repeats N] [--every N] [--rows] [--kernel never]

Both sides compute rows of the table of counterparts for the same models, in CPU seconds.
They take turns, with their libraries loaded, and each figure is a median.
"""

import argparse
import os
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial as call
from pathlib import Path

import pandas as pd

import bridge
from benchmarks.measure import compadre, process, timed
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.table import family, family_names
from bridge.stats.numerics.kernel.choice import SETTING

# Rows that the cross-check runs size by size, to shape them like R's answers: here is the call
# that a user makes on a Stack, with the rows that it answers. Other such rows are left out.
_RATES = ["survival", "growth", "shrinkage", "stasis", "dormancy_entry", "dormancy_exit"]
ON_A_STACK = [
    (bridge.eigenvalues, ["eigenvalues"]),
    (bridge.eigenvalue_sensitivity, ["eigenvalue_sensitivity"]),
    (call(bridge.second_derivatives, to_stage=0, from_stage=-1), ["second_derivatives"]),
    (call(bridge.project, steps=3), ["project"]),
    (call(bridge.projection_bounds, steps=3), ["projection_bounds"]),
    (bridge.block_form, ["block_form"]),
    (
        call(bridge.life_table, columns=["lx", "px", "hx", "mx"], max_age=60),
        [f"life_table[{column}]" for column in ("lx", "px", "hx", "mx")],
    ),
    *(
        (call(getattr(bridge, name), to=to), [f"{name}[{to}]"])
        for name in ("sensitivity", "elasticity")
        for to in ("transitions", "vital_rates")
    ),
    (call(bridge.split, fecundity="first_row"), ["split"]),
    (bridge.scale_growth_rate, ["scale_growth_rate"]),
    (call(bridge.collapse_leslie, classes=2), ["collapse_leslie"]),
    (bridge.rearrange, ["rearrange"]),
    (bridge.standard_stages, ["standard_stages"]),
    (bridge.standardize, ["standardize"]),
    (call(bridge.maximal_attenuation, start=0), ["maximal_attenuation"]),
    (call(bridge.convergence_time, start=0), ["convergence_time"]),
    *(
        (call(bridge.distance_from_stable, start=0, method=m), [f"distance_from_stable[{m}]"])
        for m in ("keyfitz", "cohen", "projection")
    ),
    *(
        (
            call(bridge.vital_rates, by=by, dormant=-1),
            [f"vital_rates[{rate}{ending}]" for rate in [*_RATES, "fecundity"]],
        )
        for by, ending in (("model", ""), ("stage", " by stage"))
    ),
    (
        call(bridge.vital_rates, by="cell"),
        ["vital_rates[transition by cell]", "vital_rates[fecundity by cell]"],
    ),
]

R_LOOPS = """
files <- commandArgs(TRUE)
models <- lapply(readRDS(files[1])$mat, function(m) {
  m <- lapply(m, unname)
  list(A = m$matA, U = m$matU, F = m$matF, C = m$matC, R = m$matF + m$matC)
})
for (package in c("popbio", "popdemo", "Rage")) loadNamespace(package)
seconds <- vapply(readLines(files[2]), function(text) {
  call <- str2lang(text)
  taken <- system.time(suppressMessages(suppressWarnings(
    for (model in models) try(eval(call, model, globalenv()), silent = TRUE)
  )))
  taken[["user.self"]] + taken[["sys.self"]]
}, 0)
writeLines(format(seconds), files[3])
"""


def r_seconds(stack: bridge.Stack, rows: list[Counterpart]) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        script, models, calls, out = (Path(folder, n) for n in ("loops.R", "db.rds", "in", "out"))
        script.write_text(R_LOOPS, encoding="utf-8")
        bridge.write(stack, models, layout="release")
        calls.write_text("".join(f"{row.r}\n" for row in rows), encoding="utf-8")
        process(["Rscript", script, models, calls, out])
        return [float(line) for line in out.read_text(encoding="utf-8").split()]


def cases(name: str) -> Iterator[tuple[Callable[..., object], list[Counterpart]]]:
    rows = {row.name: row for row in family(name)}
    for row in rows.values():
        if row.ours is None:
            yield call(getattr(bridge, row.statistic), **row.options), [row]
    for ours, names in ON_A_STACK:
        if names[0] in rows:
            yield ours, [rows[each] for each in names]


def our_seconds(stack: bridge.Stack, ours: Callable[..., object], row: Counterpart) -> float:
    # Where R is spared the large models, so are we.
    if limit := re.match(r"if \(nrow\(A\) > (\d+)\) NA", row.r):
        stack = stack[stack.sizes <= int(limit[1])]
    return timed(lambda: ours(stack), 1, time.process_time)


def one_turn(stack: bridge.Stack, name: str) -> pd.DataFrame:
    """Our seconds and R's, for each statistic and last for the family."""
    found = list(cases(name))
    theirs = iter(r_seconds(stack, [row for _, rows in found for row in rows]))
    table = pd.DataFrame(
        [(our_seconds(stack, f, rows[0]), sum(next(theirs) for _ in rows)) for f, rows in found],
        index=[f"  {rows[0].name}" for _, rows in found],
    )
    table.loc[name] = table.sum()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=family_names())
    parser.add_argument("--every", type=int, default=1, help="take only every Nth model")
    parser.add_argument("--rows", action="store_true", help="also give each statistic")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kernel", choices=["always", "never"], default="always")
    options = parser.parse_args()
    os.environ[SETTING] = options.kernel
    bridge.growth_rate([[0, 2], [1, 0]])  # loads the kernel
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    stack = bridge.read(compadre())[:: options.every]
    for name in options.families:
        turns = pd.concat([one_turn(stack, name) for _ in range(options.repeats)])
        table = turns.groupby(level=0, sort=False).median()
        for label, ours, r in (table if options.rows else table.tail(1)).itertuples():
            print(f"{label:42}{ours:8.2f} s; R {r:8.1f} s{r / ours:8.1f}x", flush=True)


if __name__ == "__main__":
    main()
