"""Simulations of popbio's hudsonia against popbio: python -m benchmarks.simulation

Both sides are timed in CPU seconds, of all threads, around the call alone.
"""

import time
from functools import partial

import numpy as np

import bridge
from benchmarks.measure import process, shared, timed

INITIAL, THRESHOLD, REPEATS = [4264, 3, 30, 16, 25, 5], 500, 3
IN_R = f"""
set.seed(1); A <- popbio::hudsonia; n0 <- c({str(INITIAL)[1:-1]})
cpu <- function(work) sum(system.time(work)[1:2])
decline <- function() popbio::stoch.quasi.ext(A, n0, {THRESHOLD}, 50, 10, 5000, verbose = FALSE)
slow <- median(replicate({REPEATS}, cpu(risk <<- decline())))
grow <- function() popbio::stoch.growth.rate(A, verbose = FALSE)
quick <- median(replicate({REPEATS}, cpu(grow())))
found <- grow()
cat(slow, mean(risk[50, ]), quick, found$sim, diff(found$sim.CI) / 3.92)
"""


wall = partial(timed, repeats=REPEATS)
cpu = partial(wall, clock=time.process_time)


def main() -> None:
    stack = bridge.read(shared("data", "packages", "hudsonia.rda"))
    said = process(["Rscript", "-e", IN_R.strip().replace("\n", "; ")]).said
    slow, r_risk, quick, r_growth, r_error = map(float, said.split())

    def risk():
        return bridge.simulate(stack, initial=INITIAL, threshold=THRESHOLD, runs=50_000, rng=1)

    ours = cpu(risk)
    print(f"quasi-extinction: {ours:.3f} s (wall {wall(risk):.3f}); popbio {slow:.1f} s; ", end="")
    print(f"{slow / ours:.0f}x. Risk {risk().quasi_extinction[-1]:.4f}; popbio {r_risk:.4f}")

    # popbio's interval ignores autocorrelation, so find its real error from runs of its length.
    paths = bridge.simulate(stack, initial=INITIAL, steps=2000, runs=2000, rng=2)
    real = float(np.log(paths.final.sum("stage")).std()) / np.sqrt(2000 * 50_000)
    steps = 1000

    def growth():
        return bridge.stochastic_growth_rate(stack, steps=steps, rng=1)

    while growth().standard_error > min(real, r_error):
        steps *= 2
    ours, found = cpu(growth), growth()
    print(f"growth rate: {ours:.4f} s (wall {wall(growth):.4f}); popbio {quick:.2f} s; ", end="")
    print(
        f"{quick / ours:.0f}x. {found.log_growth_rate:.5f} +- {found.standard_error:.5f} ", end=""
    )
    print(f"in {steps:,} steps; popbio {r_growth:.5f} +- {real:.5f} (it reports {r_error:.5f})")


if __name__ == "__main__":
    main()
