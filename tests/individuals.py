"""Simulated lives, to check formulas against."""

import numpy as np


def lives(model, count=60_000, start=0, seed=1):
    """(steps, count) stages of each individual, with n for the dead."""
    U, rng = model["U"].values, np.random.default_rng(seed)
    n = len(U)
    limits = np.vstack([U.cumsum(axis=0).T, np.zeros(n)])
    paths = [np.full(count, start, np.int8)]
    while (alive := paths[-1] < n).any():
        paths.append(paths[-1].copy())
        paths[-1][alive] = (rng.random((alive.sum(), 1)) >= limits[paths[-1][alive]]).sum(axis=1)
    return np.array(paths)
