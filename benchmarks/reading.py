"""Reading a release, side by side with the `rdata` package and Rcompadre's `cdb_fetch`.

python benchmarks/reading.py COMPADRE_v.6.23.5.0.RData [--without-rdata]
"""

import argparse
import gc
import subprocess
import timeit
import warnings
from pathlib import Path

from bridge.formats import r_file

CDB_FETCH = """
invisible(loadNamespace("Rcompadre"))
fetch <- function() suppressMessages(Rcompadre::cdb_fetch(commandArgs(TRUE)[1]))
invisible(capture.output(seconds <- min(replicate(2, system.time(fetch())[["elapsed"]]))))
cat(seconds)
"""


def cdb_fetch_seconds(path):
    """The best of two, without R's start-up; None where R or Rcompadre is missing."""
    command = ["Rscript", "-", str(path)]
    try:
        done = subprocess.run(command, input=CDB_FETCH, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return float(done.stdout)


def rdata_seconds(path):
    import rdata

    with warnings.catch_warnings(action="ignore"):
        return timeit.timeit(lambda: rdata.read_rda(path), gc.enable, number=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--without-rdata", action="store_true", help="rdata takes a minute")
    options = parser.parse_args()
    ours = min(timeit.repeat(lambda: r_file.read(options.file), gc.enable, number=1, repeat=7))
    print(f"{'mpm-bridge':22}{ours:7.2f} s", flush=True)
    peers = {"Rcompadre::cdb_fetch": cdb_fetch_seconds}
    if not options.without_rdata:
        peers["rdata"] = rdata_seconds
    for name, measure in peers.items():
        seconds = measure(options.file)
        result = "did not run" if seconds is None else f"{seconds:7.2f} s{seconds / ours:7.1f}x"
        print(f"{name:22}{result}", flush=True)


if __name__ == "__main__":
    main()
