"""The R package against Rcompadre::cdb_fetch on COMPADRE: python -m benchmarks.r_package"""

import tempfile
import warnings
from pathlib import Path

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
        best: dict[str, tuple[float, float]] = {}
        for name, code in [*CALLS.items()] * 3:
            script.write_text(TIMED.format(*code), "utf-8")
            run = process(["Rscript", script, folder, compadre(), ours, back])
            found = float(run.said.split()[-1]), run.megabytes
            best[name] = min(best.get(name, found), found)
        assert_same(bridge.read(back), bridge.read(compadre()))
    for name, (seconds, megabytes) in best.items():
        ratio = f"; {best['cdb_fetch'][0] / seconds:.1f}x" if name.startswith("read") else ""
        print(f"{name}: {seconds:.2f} s, {megabytes:.0f} MB{ratio}")
    print("What R wrote is the release, bit for bit.")


if __name__ == "__main__":
    main()
