"""Large models, each of a shape that defeats some method."""

import numpy as np
from scipy import sparse

import bridge


def cells(rows, columns, values, n):
    rows, columns, values = np.broadcast_arrays(rows, columns, values)
    return sparse.csr_array((values * 1.0, (rows, columns)), shape=(n, n))


def cycle(weights):
    """One ring of ages, of which the last reproduces."""
    n = len(weights)
    return bridge.model(
        U=sparse.diags_array(weights[:-1], offsets=-1), F=cells([0], n - 1, weights[-1], n)
    )


def leslie(n, seed=0):
    rng = np.random.default_rng(seed)
    U = sparse.diags_array(rng.uniform(0.9, 1, n - 1), offsets=-1)
    return bridge.model(U=U, F=cells(0, np.arange(20, n), rng.random(n - 20), n))


def random_graph(n, seed=0, per_column=12):
    """Transitions to stages anywhere. Offspring enter a tenth of the stages."""
    rng = np.random.default_rng(seed)
    source = np.arange(n).repeat(per_column - 1)
    U = cells(rng.integers(n, size=len(source)), source, rng.random(len(source)), n)
    U = U * (rng.uniform(0.5, 0.95, n) / U.sum(axis=0))
    return bridge.model(U=U, F=cells(rng.integers(n // 10, size=n), np.arange(n), rng.random(n), n))


def patchy_line(n, seed=0):
    """Sites in a row, with so little dispersal that the population sits in the best few."""
    rng = np.random.default_rng(seed)
    U = sparse.diags_array([0.05, 0.5, 0.05], offsets=[-1, 0, 1], shape=(n, n))
    return bridge.model(U=U, F=sparse.diags_array(rng.random(n)))


def graph_with_a_tail(n, seed=0):
    """A random graph, from which a long chain of stages leads back to it."""
    half, rng = n // 2, np.random.default_rng(seed)
    core = bridge.to_scipy(random_graph(half, seed), "U")
    chain = sparse.diags_array(rng.uniform(0.999, 1, n - half - 1), offsets=-1)
    U = sparse.block_diag([core, chain]) + cells(half, np.arange(half), 0.04, n)
    return bridge.model(U=U, F=cells([0], n - 1, 50, n))


def age_by_stage(ages, stages, seed=0):
    """Only the last age reproduces, so the period is the number of ages."""
    core = bridge.to_scipy(random_graph(stages, seed), "U")
    U = sparse.kron(sparse.eye_array(ages, k=-1), core)
    return bridge.model(U=U, F=sparse.kron(cells([0], ages - 1, 1e3, ages), core))


def ladder(n, seed=0):
    """Growth without shrinkage or reproduction: each stage is a class of its own."""
    stasis = np.random.default_rng(seed).uniform(0.1, 0.5, n)
    stasis[n // 3] = 0.9
    return bridge.model(U=sparse.diags_array([stasis, np.full(n - 1, 0.1)], offsets=[0, -1]))


def kernel(n):
    """A dense integral projection model."""
    size = (np.arange(n) + 0.5) * 10 / n

    def normal(mean, sd):
        return (
            np.exp(-(((size[:, None] - mean) / sd) ** 2) / 2) / (sd * (2 * np.pi) ** 0.5) * 10 / n
        )

    U = normal(1 + 0.8 * size, 0.5) * 0.95 / (1 + np.exp(1 - size))
    return bridge.model(U=U, F=normal(1.0, 0.4) * np.exp(0.4 * size - 2))
