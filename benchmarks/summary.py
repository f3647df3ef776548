"""`summary` of COMPADRE against R and matpopmod: python -m benchmarks.summary [ROW ...]

The row `whole` is the command against R's script, and the statistics alone against its loops.
`tenfold` is ten times the database, `tables` the memory of `life_table`, `single` one small λ.
"""

import contextlib
import re
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import bridge
from benchmarks.measure import (
    Clock,
    compadre,
    in_turns,
    process,
    processor,
    run_rows,
    shared,
    timed,
)

# matpopmod's nearest to the columns of the summary.
PEER_COLUMNS = (
    "lmbd damping_ratio R0 T_R0 life_expectancy variance_lifespan proba_maturity "
    "mean_age_maturity elasticities irreducible primitive quasi_primitive"
)
SMALL = [[0, 0, 1.5, 4], [0.4, 0.3, 0, 0], [0, 0.5, 0.6, 0], [0, 0, 0.3, 0.9]]
CALLS = 2000
SMALL_IN_R = (
    f"A <- matrix(c({str(np.ravel(SMALL).tolist())[1:-1]}), 4, byrow = TRUE); f <- popbio::lambda; "
    f"cat(median(replicate(%d, sum(system.time(for (i in 1:{CALLS}) f(A))[%s]))))"
)
STATISTICS = """
import sys, time, warnings, bridge
warnings.simplefilter("ignore", bridge.BridgeWarning)
stack, summary = bridge.read(sys.argv[1]), bridge.summary
start = time.perf_counter()
summary(stack)
print(time.perf_counter() - start)
"""
TABLES = "import sys, bridge; tables = bridge.life_table(bridge.read(sys.argv[1]))"
TENFOLD = "import bridge as b, sys; b.write(b.bind([b.read(sys.argv[1])] * 10), sys.argv[2])"


def command(file: Path, folder: str) -> list:
    return [sys.executable, "-m", "bridge", "summary", file, "-o", Path(folder, "ours.csv")]


def processes(clock: Clock, repeats: int, *commands: list) -> list[tuple[float, float, list[str]]]:
    """For each command, its median seconds and megabytes, and what it said each time."""
    runs = []
    seconds = in_turns(clock, repeats, *(lambda c=c: runs.append(process(c)) for c in commands))
    own = [runs[side :: len(commands)] for side in range(len(commands))]
    return [
        (taken, median(run.megabytes for run in each), [run.said for run in each])
        for taken, each in zip(seconds, own, strict=True)
    ]


def whole(clock: Clock, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        script = ["Rscript", shared("reference", "summary_in_r.R"), compadre(), f"{folder}/r.csv"]
        alone = [sys.executable, "-c", STATISTICS, compadre()]
        ours, r, part = processes(clock, repeats, command(compadre(), folder), script, alone)
    print(f"whole process: {ours[0]:.2f} s, {ours[1]:.0f} MB; ", end="")
    print(f"R {r[0]:.1f} s, {r[1]:.0f} MB; {r[0] / ours[0]:.1f}x")
    if clock is not processor:  # R's script gives elapsed times
        alone = median(map(float, part[2]))
        loops = median(sum(map(float, re.findall(r"(?m)([\d.]+) s$", said))) for said in r[2])
        print(f"statistics alone: {alone:.3f} s; R's loops {loops:.1f} s; {loops / alone:.0f}x")


def tenfold(clock: Clock, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = compadre(), Path(folder, "tenfold.RData")
        process([sys.executable, "-c", TENFOLD, *files])
        one, ten = processes(clock, repeats, *(command(file, folder) for file in files))
    print(
        f"ten times the models: {ten[0] / one[0]:.1f}x the time, {ten[1] / one[1]:.1f}x the memory"
    )


def tables(clock: Clock, repeats: int) -> None:
    commands = ([sys.executable, "-c", TABLES + end, compadre()] for end in ("", ".load()"))
    made, padded = processes(clock, repeats, *commands)
    print(f"life_table: {made[1]:.0f} MB; with every column padded, {padded[1]:.0f} MB")


def matpopmod(clock: Clock, repeats: int) -> None:
    import matpopmod

    stack = bridge.read(compadre())
    models = [
        model
        for dense in stack.by_size().values()
        for model in zip(dense.A.values, dense.U.values, (dense.F + dense.C).values, strict=True)
    ]

    def loop() -> None:
        for A, U, R in models:
            with contextlib.suppress(Exception):  # it refuses some models, and some statistics
                model = matpopmod.MPM(S=U, F=R) if U.any() else matpopmod.MPM(A)
                for name in PEER_COLUMNS.split():
                    with contextlib.suppress(Exception):
                        getattr(model, name)

    with warnings.catch_warnings(action="ignore"):
        ours, peer = in_turns(clock, repeats, partial(bridge.summary, stack), loop)
    print(f"statistics alone: {ours:.3f} s; matpopmod {peer:.1f} s; {peer / ours:.0f}x")


def single(clock: Clock, repeats: int) -> None:
    A, code = np.array(SMALL), SMALL_IN_R % (repeats, "1:2" if clock is processor else "3")
    bridge.growth_rate(A)  # imports it, as R has loaded popbio
    one = timed(lambda: [bridge.growth_rate(A) for _ in range(CALLS)], repeats, clock) / CALLS
    in_r = float(process(["Rscript", "-e", code]).said) / CALLS
    print(f"one 4 x 4 matrix: {one * 1e6:.0f} us; popbio {in_r * 1e6:.0f} us; {in_r / one:.2f}x")


if __name__ == "__main__":
    # Processes first: a child's peak memory starts from that of this one.
    run_rows(__doc__, whole, tenfold, tables, matpopmod, single)
