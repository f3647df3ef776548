"""Elasticities of 400,000 6 × 6 matrices against batched `eigvals`: python -m benchmarks.small

The matrices of the row `plants` are posterior replicates of life cycles; those of `full` have no
zero. The kernel is loaded beforehand, and `loading` says how long that takes.
"""

import sys
from functools import partial
from statistics import median

import numpy as np

import bridge
from benchmarks.large import replicates
from benchmarks.measure import Clock, in_turns, process, processor, run_rows
from bridge.stats.numerics.kernel.choice import kernel, without_kernel

COUNT = 400_000
LOADING = """
import time
from bridge.stats.numerics.kernel.choice import kernel
wall, cpu = time.perf_counter(), time.process_time()
kernel()
print(time.perf_counter() - wall, time.process_time() - cpu)
"""


def compare(name: str, A: np.ndarray, clock: Clock, repeats: int) -> None:
    with without_kernel():
        expected = bridge.elasticity(A[::200])
    np.testing.assert_allclose(bridge.elasticity(A)[::200], expected, rtol=1e-12)
    sides = partial(bridge.elasticity, A), partial(np.linalg.eigvals, A)
    ours, theirs = in_turns(clock, repeats, *sides)
    print(f"{name}: elasticities {ours:.2f} s; eigvals {theirs:.2f} s; {theirs / ours:.1f}x")


def plants(clock: Clock, repeats: int) -> None:
    compare("plants", replicates(COUNT)["A"].values.reshape(-1, 6, 6), clock, repeats)


def full(clock: Clock, repeats: int) -> None:
    compare("full", np.random.default_rng(1).random((COUNT, 6, 6)), clock, repeats)


def loading(clock: Clock, repeats: int) -> None:
    runs = [process([sys.executable, "-c", LOADING]) for _ in range(repeats)]
    seconds = median(float(run.said.split()[clock is processor]) for run in runs)
    print(f"loading the kernel: {seconds:.2f} s")


if __name__ == "__main__":
    if kernel() is None:
        raise SystemExit('This needs the "fast" extra.')
    run_rows(__doc__, plants, full, loading)
