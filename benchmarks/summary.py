"""`summary` of COMPADRE against R and matpopmod: python -m benchmarks.summary

Also λ of one small matrix against popbio, and the cost of ten times the database.
"""

import compileall
import contextlib
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import bridge
from benchmarks.measure import Run, best, compadre, process, shared

# matpopmod's nearest to the columns of the summary.
PEER_COLUMNS = (
    "lmbd damping_ratio R0 T_R0 life_expectancy variance_lifespan proba_maturity "
    "mean_age_maturity elasticities irreducible primitive quasi_primitive"
)
SMALL = [[0, 0, 1.5, 4], [0.4, 0.3, 0, 0], [0, 0.5, 0.6, 0], [0, 0, 0.3, 0.9]]
CALLS = 2000
SMALL_IN_R = (
    f"A <- matrix(c({str(np.ravel(SMALL).tolist())[1:-1]}), 4, byrow = TRUE); f <- popbio::lambda; "
    f"cat(min(replicate(10, system.time(for (i in 1:{CALLS}) f(A))[['elapsed']])))"
)


def whole_process(file: Path, out: Path, repeats: int) -> Run:
    command = [sys.executable, "-m", "bridge", "summary", file, "-o", out]
    return min(process(command) for _ in range(repeats))


def matpopmod_seconds(stack: bridge.Stack) -> float:
    import matpopmod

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
        return best(loop, 1)


def main() -> None:
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    # As installing does, so that compiling is not timed where Python may write no byte code.
    compileall.compile_dir(Path(bridge.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        out, tenfold = Path(folder, "summary.csv"), Path(folder, "tenfold.RData")
        # Processes first: a child's peak memory starts from that of this one.
        ours = whole_process(compadre(), out, 5)
        r = process(["Rscript", shared("reference", "summary_in_r.R"), compadre(), out])
        repeat = "import bridge as b, sys; b.write(b.bind([b.read(sys.argv[1])] * 10), sys.argv[2])"
        process([sys.executable, "-c", repeat, compadre(), tenfold])
        large = whole_process(tenfold, out, 2)
    print(f"whole process: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB; ", end="")
    print(f"R {r.seconds:.1f} s, {r.megabytes:.0f} MB; {r.seconds / ours.seconds:.1f}x")
    print(f"ten times the models: {large.seconds / ours.seconds:.1f}x the time, ", end="")
    print(f"{large.megabytes / ours.megabytes:.1f}x the memory")

    stack = bridge.read(compadre())
    alone = best(lambda: bridge.summary(stack))
    loops = sum(map(float, re.findall(r"([\d.]+) s$", r.said, flags=re.MULTILINE)))
    print(f"statistics alone: {alone:.3f} s; R's loops {loops:.1f} s; {loops / alone:.0f}x")
    peer = matpopmod_seconds(stack)
    print(f"statistics alone: matpopmod {peer:.1f} s; {peer / alone:.0f}x")

    A = np.array(SMALL)
    one = best(lambda: [bridge.growth_rate(A) for _ in range(CALLS)], 10) / CALLS
    in_r = float(process(["Rscript", "-e", SMALL_IN_R]).said) / CALLS
    print(f"one 4 x 4 matrix: {one * 1e6:.0f} us; popbio {in_r * 1e6:.0f} us; {in_r / one:.2f}x")


if __name__ == "__main__":
    main()
