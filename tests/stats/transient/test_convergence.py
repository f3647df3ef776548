import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import KILLER_WHALE, LOGGERHEAD, PUBLISHED, THREE_STAGE


@pytest.mark.parametrize("m", PUBLISHED[:4])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-6])
def test_convergence_time_is_read_off_the_projection(m, accuracy):
    sizes = bridge.project(m, start=None, steps=1000, total=True, relative=True).values
    close = np.abs(sizes[:, 1:] / sizes[:, :-1] - 1) <= accuracy
    windows = np.lib.stride_tricks.sliding_window_view(close, 10 * len(sizes), axis=1)
    expected = windows.all(axis=2).argmax(axis=1) + 1
    assert_allclose(bridge.convergence_time(m, start=None, accuracy=accuracy), expected)
    assert bridge.convergence_time(m, start=1, accuracy=accuracy) == expected[1]


def test_starts_that_do_not_converge():
    undefined("slower_start", bridge.convergence_time, KILLER_WHALE, start=3)
    times = bridge.convergence_time(KILLER_WHALE, start=None)
    assert np.isnan(times).values.tolist() == [False, False, False, True]
    steps = int(bridge.convergence_time(THREE_STAGE))
    assert bridge.convergence_time(THREE_STAGE, max_steps=steps) == steps
    undefined("beyond_max_steps", bridge.convergence_time, THREE_STAGE, max_steps=steps - 1)


def test_damping_time():
    time = bridge.convergence_time([[0.8, 0], [0.1, 0.4]], method="damping", accuracy=1 / 8)
    assert time == pytest.approx(3)
    assert bridge.convergence_time(AWKWARD["periodic"], method="damping") == np.inf
    with pytest.raises(bridge.BridgeError, match="between 0 and 1"):
        bridge.convergence_time(THREE_STAGE, accuracy=5)


@pytest.mark.parametrize("m", [LOGGERHEAD, KILLER_WHALE])
def test_distances_by_their_definitions(m):
    paths = bridge.project(m, start=None, steps=800, relative=True).values
    cohen = np.abs((paths - paths[:, -1:]).sum(axis=1)).sum(axis=1)
    for method, expected in [
        ("keyfitz", 1 - bridge.stable_stage(m).values),
        ("cohen", cohen),
        ("projection", paths[:, -1].sum(axis=1) - 1),
    ]:
        found = bridge.distance_from_stable(m, start=None, method=method)
        assert_allclose(found, expected, rtol=1e-7)
        at_rest = bridge.distance_from_stable(m, start=bridge.stable_stage(m), method=method)
        assert at_rest == pytest.approx(0, abs=1e-11)
