"""Models of many stages against lefko3, SciPy and NumPy: python -m benchmarks.stages [ROW ...]

The rows are historical, root, sparse and kernel. Each figure is a median, of elapsed time or with
--cpu of processor time, and the two sides of a ratio take turns.
"""

import sys
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import bridge
from benchmarks.measure import Clock, in_turns, process, processor, run_rows, shared

OURS = """
import sys, warnings, bridge
warnings.simplefilter("ignore", bridge.BridgeWarning)
models = bridge.read(sys.argv[1])
for name in "stable_stage reproductive_value elasticity life_expectancy".split():
    getattr(bridge, name)(models)
print(float(bridge.growth_rate(models)[0]))
"""
LEFKO3 = """
suppressMessages(library(lefko3))
x <- readRDS(commandArgs(TRUE)[1])
spent <- system.time({l <- lambda3(x); w <- stablestage3(x); e <- elasticity3(x)})
cat(format(l$lambda, digits = 15), spent[["elapsed"]], spent[["user.self"]] + spent[["sys.self"]])
"""
GRAPH = """
import sys, time, warnings, bridge
from tests.stats.large.shapes import random_graph
warnings.simplefilter("ignore", bridge.BridgeWarning)
def work(model):
    for name in sys.argv[2:]:
        getattr(bridge, name)(model)
work(random_graph(300))  # imports SciPy
model = random_graph(int(sys.argv[1]))
wall, cpu = time.perf_counter(), time.process_time()
work(model)
print(time.perf_counter() - wall, time.process_time() - cpu)
"""
OF_GRAPH = "growth_rate stable_stage reproductive_value elasticity life_expectancy generation_time"


def orchid() -> Path:
    return shared("data", "lefko3", "big_cyp_fn_hist_sparse_one.rds")


def historical(clock: Clock, repeats: int) -> None:
    commands = [sys.executable, "-c", OURS, orchid()], ["Rscript", "-e", LEFKO3, orchid()]
    runs = []
    sides = (lambda command=command: runs.append(process(command)) for command in commands)
    ours, theirs = in_turns(clock, repeats, *sides)
    said = np.array([run.said.split()[-3:] for run in runs[1::2]], float)
    np.testing.assert_allclose(float(runs[0].said), said[0, 0], rtol=1e-9)
    calls = median(said[:, 2 if clock is processor else 1])
    memory = [median(run.megabytes for run in runs[side::2]) for side in (0, 1)]
    print(f"5,929 stages, whole process: {ours:.2f} s, {memory[0]:.0f} MB; ", end="")
    print(f"lefko3 {theirs:.1f} s, {memory[1]:.0f} MB; {theirs / ours:.1f}x")
    print(f"  lefko3's three calls alone: {calls:.1f} s; {calls / ours:.1f}x our whole process")


def root(clock: Clock, repeats: int) -> None:
    from scipy.sparse.linalg import eigs

    models = bridge.read(orchid())
    A = bridge.to_scipy(models)[0]
    np.testing.assert_allclose(bridge.growth_rate(A), eigs(A, 1)[0].real, rtol=1e-12)
    sides = (partial(bridge.growth_rate, A), partial(bridge.growth_rate, models))
    bare, stack, theirs = in_turns(clock, 5 * repeats, *sides, partial(eigs, A, 1))
    print(f"its λ: {bare * 1e3:.0f} ms, or {stack * 1e3:.0f} ms from the Stack; ", end="")
    print(f"eigs {theirs * 1e3:.0f} ms; {bare / theirs:.1f} and {stack / theirs:.1f} times as long")


def sparse(clock: Clock, repeats: int) -> None:
    command = [sys.executable, "-c", GRAPH]
    runs = [process([*command, n, *OF_GRAPH.split()]) for n in ("10000", "100000") * repeats]
    seconds = [float(run.said.split()[clock is processor]) for run in runs]
    small, large = median(seconds[::2]), median(seconds[1::2])
    memory = median(run.megabytes for run in runs[1::2])
    print(f"100,000 stages, 12 cells a column: {large:.1f} s, {memory:.0f} MB; ", end="")
    print(f"10,000 stages {small:.2f} s; {large / small:.1f} times as long")


def kernel(clock: Clock, repeats: int) -> None:
    from tests.stats.large import shapes

    A = shapes.kernel(1000)["A"].values
    np.testing.assert_allclose(bridge.growth_rate(A), np.linalg.eigvals(A).real.max(), rtol=1e-12)
    sides = partial(bridge.growth_rate, A), partial(np.linalg.eigvals, A)
    ours, theirs = in_turns(clock, repeats, *sides)
    print(f"λ of a 1,000 x 1,000 kernel: {ours * 1e3:.0f} ms; ", end="")
    print(f"eigvals {theirs * 1e3:.0f} ms; {theirs / ours:.0f}x")


if __name__ == "__main__":
    # Processes first: a child's peak memory starts from that of this one.
    run_rows(__doc__, historical, sparse, root, kernel)
