"""`summary` of COMPADRE against the same table made in R: python -m benchmarks.summary"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import bridge
from benchmarks.measure import best, compadre, process, shared


def main() -> None:
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "summary.csv")
        command = [sys.executable, "-m", "bridge", "summary", compadre(), "-o", out]
        ours = min(process(command) for _ in range(5))
        r = process(["Rscript", shared("reference", "summary_in_r.R"), compadre(), out])
    print(f"whole process: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB; ", end="")
    print(f"R {r.seconds:.1f} s, {r.megabytes:.0f} MB; {r.seconds / ours.seconds:.1f}x")

    stack = bridge.read(compadre())
    alone = best(lambda: bridge.summary(stack))
    loops = sum(map(float, re.findall(r"([\d.]+) s$", r.said, flags=re.MULTILINE)))
    print(f"statistics alone: {alone:.3f} s; R's loops {loops:.1f} s; {loops / alone:.0f}x")


if __name__ == "__main__":
    main()
