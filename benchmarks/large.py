"""λ and elasticities of millions of 6 × 6 matrices through Dask: python -m benchmarks.large

The matrices are posterior replicates, 1,000 for each invented model, drawn lazily. Each size runs
in a process of its own, which writes every λ and elasticity to a Zarr store. The peer is a loop
over `numpy.linalg.eig`, timed on a sample. Other sizes may be given as arguments.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measure import process, timed

REPLICATES, CHUNK, THREADS, SAMPLE = 1000, 50_000, 2, 2000
LIMIT_MEGABYTES = 2000


def replicates(count: int):
    import numpy as np

    import bridge

    rng, models = np.random.default_rng(1), max(1, count // REPLICATES)
    stay, grow = rng.uniform(0.2, 0.45, (2, models, 1, 6))
    U = stay * np.eye(6) + grow * np.eye(6, k=-1) + 0.08 * np.eye(6, k=1)
    F = np.zeros_like(U)
    F[:, 0, 3:] = rng.uniform(1, 5, (models, 3))
    options = {"individuals": 100, "method": "posterior", "replicates": REPLICATES}
    return bridge.resample(bridge.model(U=U, F=F), **options, rng=1, chunks=CHUNK)


def one_by_one(matrices):
    import numpy as np

    def dominant(A):
        values, vectors = np.linalg.eig(A)
        return values.real.max(), vectors[:, values.real.argmax()].real

    results = []
    for A in matrices:
        (growth, w), (_, v) = dominant(A), dominant(A.T)
        results.append((growth, A * np.outer(v, w) / (v @ w) / growth))
    return [np.array(part) for part in zip(*results, strict=True)]


def work(count: int, store: str) -> None:
    import dask
    import xarray as xr

    import bridge

    drawn = replicates(count)
    results = {"growth_rate": bridge.growth_rate(drawn), "elasticity": bridge.elasticity(drawn)}
    with dask.config.set(num_workers=THREADS):
        bridge.write_zarr(xr.Dataset(results), store)


def check(count: int, store: Path, repeats: int) -> float:
    """Compare the last results with the peer's, and return its seconds per matrix."""
    from numpy.testing import assert_allclose

    import bridge

    last = {"model": slice(-SAMPLE // REPLICATES, None)}
    matrices = replicates(count)["A"].isel(last).values.reshape(-1, 6, 6)
    stored = bridge.read_zarr(store).isel(last)
    for name, expected in zip(("growth_rate", "elasticity"), one_by_one(matrices), strict=True):
        assert_allclose(stored[name].values.ravel(), expected.ravel(), atol=1e-10)
    return timed(lambda: one_by_one(matrices), repeats) / len(matrices)


def main(counts: list[int], repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        stores = [Path(folder, f"{place}.zarr") for place in range(len(counts))]
        # All runs first: a child's peak memory starts from that of this process.
        runs = [
            process([sys.executable, "-m", "benchmarks.large", "--work", str(count), store])
            for count, store in zip(counts, stores, strict=True)
            for _ in range(repeats)
        ]
        print(
            "| Matrices | Seconds | Peak MB | Times faster than a NumPy loop |\n|---|---|---|---|"
        )
        for place, (count, store) in enumerate(zip(counts, stores, strict=True)):
            own = runs[place * repeats : (place + 1) * repeats]
            seconds, memory = median(r.seconds for r in own), median(r.megabytes for r in own)
            ratio = check(count, store, repeats) * count / seconds
            print(f"| {count:,} | {seconds:.1f} | {memory:,.0f} | {ratio:.1f} |")
    if max(run.megabytes for run in runs) > LIMIT_MEGABYTES:
        raise SystemExit(f"More than {LIMIT_MEGABYTES:,} MB were used.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(int(sys.argv[2]), sys.argv[3])
    else:
        parser = argparse.ArgumentParser(description=__doc__)
        parser.add_argument("sizes", nargs="*", type=float, default=[1e6, 1e7])
        parser.add_argument("--repeats", type=int, default=3)
        given = parser.parse_args()
        main([int(size) for size in given.sizes], given.repeats)
