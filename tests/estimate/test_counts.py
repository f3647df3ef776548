import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from bridge import BridgeError, BridgeWarning


def test_published_fates():
    m = bridge.from_counts([[0, 0, 0], [12, 6, 0], [0, 4, 9]], deaths=[18, 10, 1])
    assert_allclose(m["U"], [[0, 0, 0], [0.4, 0.3, 0], [0, 0.2, 0.9]])
    assert_array_equal(m["individuals"], [30, 20, 10])
    assert np.isnan(bridge.net_reproductive_rate(m))


def test_published_reproduction():
    seedlings, ramets = np.zeros((2, 4, 4))
    seedlings[0, 2:], ramets[1, 2:], ramets[2, 3] = (152, 66), (4, 14), 2
    m = bridge.from_counts(
        np.eye(4), deaths=[1] * 4, offspring=seedlings, clones=ramets, parents=[2, 2, 40, 13]
    )
    assert_allclose(m["F"][0], [0, 0, 152 / 40, 66 / 13])
    assert_allclose(m["C"][1:3, 2:], [[4 / 40, 14 / 13], [0, 2 / 13]])
    assert_allclose(m["A"], m["U"] + m["F"] + m["C"])


def test_an_empty_stage_is_unknown():
    with pytest.warns(BridgeWarning, match="'b'"):
        m = bridge.from_counts([[1, 0], [2, 0]], deaths=[1, 0], stages=["a", "b"])
    assert np.isnan(m["U"][:, 1]).all()
    assert np.isnan(bridge.life_expectancy(m))


def test_deaths_go_by_name():
    m = bridge.from_counts(np.eye(2), deaths=pd.Series({"b": 3, "a": 1}), stages=["a", "b"])
    assert_allclose(np.diag(m["U"]), [0.5, 0.25])


@pytest.mark.parametrize(
    "options", [{"deaths": [1]}, {"deaths": [1, -1]}, {"deaths": [0, 0], "offspring": np.eye(2)}]
)
def test_bad_counts(options):
    with pytest.raises(BridgeError):
        bridge.from_counts([[1, 0], [1, 0]], **options)
