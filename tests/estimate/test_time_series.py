import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import bridge
from bridge import BridgeError, BridgeWarning
from tests.published import THREE_STAGE

A = THREE_STAGE["A"].values
CELLS = {"transitions": THREE_STAGE["U"], "reproduction": THREE_STAGE["F"]}
SERIES = np.array([np.linalg.matrix_power(A, t) @ [10, 1, 1] for t in range(8)])


@pytest.mark.parametrize("scale", [1e-8, 1, 1e10])
def test_an_exact_series_gives_its_matrix(scale):
    assert_allclose(bridge.from_time_series(SERIES * scale, **CELLS)["A"], A, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_a_general_optimizer_does_no_better(seed):
    series = SERIES * np.random.default_rng(seed).lognormal(0, 0.7, SERIES.shape) / 50

    def matrix(p):
        filled = np.zeros((3, 3))
        filled[A > 0] = p
        return filled

    def error(M):
        return ((series[:-1] @ M.T - series[1:]) ** 2).sum()

    room = {"type": "ineq", "fun": lambda p: 1 - matrix(p)[1:].sum(axis=0)}
    peer = minimize(
        lambda p: error(matrix(p)), A[A > 0], bounds=[(0, None)] * 5, constraints=room, tol=1e-12
    )
    m = bridge.from_time_series(series, **CELLS)
    assert error(m["A"].values) == pytest.approx(peer.fun, rel=1e-7)
    assert m["U"].min() >= 0 and m["U"].sum("to_stage").max() <= 1


def test_constraints_and_gaps():
    limited = bridge.from_time_series(SERIES, **CELLS, constraints=([[0, 0, 0, 1, 0]], [4]))
    assert limited["F"][0, 2] == pytest.approx(4)
    with pytest.raises(BridgeError, match="No rates"):
        bridge.from_time_series(SERIES, **CELLS, constraints=([[0, 0, 0, 1, 0]], [-1]))
    with pytest.warns(BridgeWarning, match="2 steps"):
        m = bridge.from_time_series(np.where(np.arange(8)[:, None] == 3, np.nan, SERIES), **CELLS)
    assert_allclose(m["A"], A, atol=1e-12)


def test_a_stable_population_tells_nothing():
    with pytest.raises(BridgeError, match="cannot tell"):
        bridge.from_time_series(np.outer(1.3 ** np.arange(6), [5, 3, 1]), **CELLS)
