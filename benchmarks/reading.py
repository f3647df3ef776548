"""Reading and writing COMPADRE, side by side with R and the `rdata` package.

python -m benchmarks.reading [FILE] [--with-rdata]
"""

import argparse
import shutil
import tempfile
import warnings
from pathlib import Path

import bridge
from benchmarks.measure import compadre, process, timed

# Without R's start-up, as ours is without Python's.
R_TIMING = """
file <- commandArgs(TRUE)[1]
invisible(capture.output(seconds <- replicate({repeats}, system.time({call})[["elapsed"]])))
cat("", median(seconds))
"""
LOAD = "load(file, new.env())"
FETCH = "suppressMessages(Rcompadre::cdb_fetch(file))"
WRITE_TARGET = 3


def r_seconds(call, repeats, file, folder):
    """None where R or the package is missing."""
    script = folder / "timing.R"
    script.write_text(R_TIMING.format(call=call, repeats=repeats), encoding="utf-8")
    try:
        return float(process([shutil.which("Rscript") or "Rscript", script, file]).said.split()[-1])
    except (OSError, SystemExit):
        return None


def rdata_seconds(file):
    import rdata

    with warnings.catch_warnings(action="ignore"):
        return timed(lambda: rdata.read_rda(file), 3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--with-rdata", action="store_true", help="rdata takes minutes")
    options = parser.parse_args()
    file = options.file or compadre()
    stack = bridge.read(file)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bridge.write(stack, folder / "db.nc")
        seconds = {
            "read .RData": timed(lambda: bridge.read(file)),
            "write .rds": timed(lambda: bridge.write(stack, folder / "db.rds")),
            "read that .rds": timed(lambda: bridge.read(folder / "db.rds")),
            "read .nc": timed(lambda: bridge.read(folder / "db.nc")),
            "R: load": r_seconds(LOAD, 5, file, folder),
            "R: cdb_fetch": r_seconds(FETCH, 5, file, folder),
        }
    if options.with_rdata:
        seconds["rdata"] = rdata_seconds(file)
    ours = seconds["read .RData"]
    for name, taken in seconds.items():
        result = "did not run" if taken is None else f"{taken:7.2f} s{taken / ours:7.2f}x"
        print(f"{name:16}{result}")
    ratio = seconds["write .rds"] / min(ours, seconds["read that .rds"])
    print(f"Writing takes {ratio:.2f} times as long as reading (target: at most {WRITE_TARGET}).")
    if seconds["R: load"]:
        print(f"R's load takes {seconds['R: load'] / seconds['read .nc']:.2f} times our .nc read.")


if __name__ == "__main__":
    main()
