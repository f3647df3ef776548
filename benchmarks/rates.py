"""Mixed fits beside glmmTMB's. Each side's processor time, with its libraries already loaded."""

import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bridge
from benchmarks.measure import shared, timed

IN_R = """
suppressMessages(library(glmmTMB))
a <- commandArgs(TRUE)
for (i in seq(1, length(a), 4)) {
  d <- read.csv(a[i])
  fit <- function() glmmTMB(as.formula(a[i + 1]), d, eval(str2lang(a[i + 2])), as.formula(a[i + 3]))
  times <- replicate(3, system.time(found <<- suppressWarnings(fit())))
  cat(median(times[1, ] + times[2, ]), sprintf("%.6f", -found$fit$objective), "\\n")
}
"""
FAMILIES = {
    "binomial": ("binomial()", "~0"),
    "gaussian": ("gaussian()", "~0"),
    "gamma": ('Gamma("log")', "~0"),
    "zero_truncated_negative_binomial": ("truncated_nbinom2()", "~0"),
    "zero_inflated_poisson": ("poisson()", "~1"),
}


def invented(plants: int = 2000, years: int = 10) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    individ, year = np.divmod(np.arange(plants * years), years)
    size = rng.uniform(0, 5, len(year))
    eta = 0.4 * size + rng.normal(0, 0.5, plants)[individ] + rng.normal(0, 0.5, years)[year]
    alive = rng.binomial(1, 1 / (1 + np.exp(-eta)))
    return pd.DataFrame({"individ": individ, "year2": year, "size": size, "alive3": alive})


def main() -> None:
    cyp, lath = (
        bridge.read_table(shared("data", "lefko3", f"{n}_hfvdata.rds")) for n in ("cyp", "lath")
    )
    seen = cyp.query("obsstatus3 == 1")
    cases = [
        (cyp, "alive3 ~ size2added", "binomial"),
        (seen, "size3added ~ size2added", "gaussian"),
        (seen, "size3added ~ size2added", "zero_truncated_negative_binomial"),
        (cyp.query("repstatus2 == 1"), "feca2 ~ size2added", "zero_inflated_poisson"),
        (lath.query("sizea3 > 0 and sizea2 > 0"), "sizea3 ~ log(sizea2)", "gamma"),
        (invented(), "alive3 ~ size", "binomial"),
    ]
    cases = [(table, f"{text} + (1|year2) + (1|individ)", family) for table, text, family in cases]
    with tempfile.TemporaryDirectory() as folder:
        arguments = []
        for i, (table, formula, family) in enumerate(cases):
            table.to_csv(path := Path(folder, f"{i}.csv"))
            arguments += [str(path), formula, *FAMILIES[family]]
        said = subprocess.run(
            ["Rscript", "-", *arguments], input=IN_R, capture_output=True, text=True, check=True
        )
    warnings.simplefilter("ignore")
    print("family                              rows   ours s  glmmTMB s  ratio  log-likelihood gap")
    for (table, formula, family), line in zip(cases, said.stdout.splitlines(), strict=True):
        fit = partial(bridge.fit_rate, table, formula, family=family)
        ours, (theirs, peak) = timed(fit, 3, time.process_time), map(float, line.split())
        gap = fit().log_likelihood - peak
        print(f"{family:33}{len(table):7,}{ours:9.2f}{theirs:11.2f}{theirs / ours:7.1f}{gap:12.0e}")


if __name__ == "__main__":
    main()
