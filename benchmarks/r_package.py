"""The R package against Rcompadre::cdb_fetch on COMPADRE: python -m benchmarks.r_package"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import bridge
from benchmarks.measure import compadre, process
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


def main() -> None:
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
    main()
