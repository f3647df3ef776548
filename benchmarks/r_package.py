"""The R package against R's own on COMPADRE: python -m benchmarks.r_package [files | functions]"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import bridge
from benchmarks.measure import compadre, process, shared
from tests.formats.stack_checks import assert_same

PACKAGE = Path(__file__).parents[1] / "r_compat" / "mpmbridge"
# Each call runs in a new process, and is timed once its packages are loaded.
TIMED = """given <- commandArgs(TRUE); library(mpmbridge, lib.loc = given[1]); library(Rcompadre)
{}; cat("\\n", system.time({})[["elapsed"]])"""
CALLS = {
    "cdb_fetch": ("NULL", "cdb_fetch(given[2])"),
    "read_stack": ("NULL", "read_stack(given[3])"),
    "read_stack as lists": ("NULL", 'read_stack(given[3], "list")'),
    "write_stack": ("x <- read_stack(given[3])", "write_stack(x, given[4])"),
}
# The database is in memory, and the time includes sending it and taking the table back.
FUNCTIONS = """given <- commandArgs(TRUE); library(mpmbridge, lib.loc = given[1])
db <- suppressMessages(Rcompadre::cdb_fetch(given[2]))
A <- rbind(c(0, 0, 1.5, 4), c(0.4, 0.3, 0, 0), c(0, 0.5, 0.6, 0), c(0, 0, 0.3, 0.9))
seconds <- function(code) system.time(suppressWarnings(code))[["elapsed"]]
each <- function(f, calls) min(replicate(5, seconds(for (i in seq_len(calls)) f(A)))) / calls
first <- seconds(mpm_elasticity(A))
whole <- min(replicate(3, seconds(stopifnot(nrow(mpm_summary(db)) == nrow(db@data)))))
cat("\\n", first, whole, each(mpm_elasticity, 50), each(popbio::eigen.analysis, 1000))"""


def functions() -> None:
    with tempfile.TemporaryDirectory() as folder:
        process(["R", "CMD", "INSTALL", "--no-docs", "-l", folder, PACKAGE])
        (script := Path(folder, "timed.R")).write_text(FUNCTIONS, "utf-8")
        said = process(["Rscript", script, folder, compadre()]).said
        loop = shared("reference", "summary_in_r.R")
        r = process(["Rscript", loop, compadre(), Path(folder, "summary.csv")])
    first, whole, small, popbio = map(float, said.split()[-4:])
    loops = sum(map(float, re.findall(r"([\d.]+) s$", r.said, flags=re.MULTILINE)))
    print(f"the first call, which starts mpm-bridge: {first:.2f} s")
    print(f"mpm_summary: {whole:.2f} s; R's loops {loops:.1f} s; {loops / whole:.1f}x as fast")
    print(f"mpm_elasticity of a 4 x 4 matrix: {small * 1e3:.1f} ms; ", end="")
    print(f"popbio::eigen.analysis {popbio * 1e3:.2f} ms; {small / popbio:.0f}x as long")


def files() -> None:
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    with tempfile.TemporaryDirectory() as folder:
        ours, back, script = (Path(folder, name) for name in ("ours.nc", "back.nc", "timed.R"))
        process(["R", "CMD", "INSTALL", "-l", folder, PACKAGE])
        process(["mpm-bridge", "convert", compadre(), ours])
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in CALLS}
        for name, code in [*CALLS.items()] * 3:
            script.write_text(TIMED.format(*code), "utf-8")
            run = process(["Rscript", script, folder, compadre(), ours, back])
            runs[name].append((float(run.said.split()[-1]), run.megabytes))
        assert_same(bridge.read(back), bridge.read(compadre()))
    medians = {name: np.median(own, axis=0) for name, own in runs.items()}
    for name, (seconds, megabytes) in medians.items():
        ratio = f"; {medians['cdb_fetch'][0] / seconds:.1f}x" if name.startswith("read") else ""
        print(f"{name}: {seconds:.2f} s, {megabytes:.0f} MB{ratio}")
    print("What R wrote is the release, bit for bit.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["files", "functions"]:
        {"files": files, "functions": functions}[part]()
