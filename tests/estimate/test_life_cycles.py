import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge import BridgeError, BridgeWarning

SURVIVAL, BIRTHS = [0.2, 0.4, 0.4, 0.9], [0, 0, 0, 3]


def test_pre_and_post_breeding_agree():
    pre, post = (bridge.leslie_model(SURVIVAL, BIRTHS, census=when) for when in ("pre", "post"))
    assert_allclose(pre["A"], [[0, 0, 0.6], [0.4, 0, 0], [0, 0.4, 0.9]])
    assert_allclose(post["F"][0], [0, 0, 1.2, 2.7])
    assert list(pre["to_stage"].values) == ["1", "2", "3+"]
    for m in (pre, post):
        assert bridge.growth_rate(m) == pytest.approx(0.996647, abs=5e-7)
        assert bridge.net_reproductive_rate(m) == pytest.approx(0.96)


@pytest.mark.parametrize("census", ["pre", "post"])
@pytest.mark.parametrize("seed", range(6))
def test_stages_keep_what_the_ages_give(census, seed):
    rng = np.random.default_rng(seed)
    s, b, T = (
        rng.uniform(0.2, 1, 4),
        rng.uniform(0, 5, 4) * [0, seed % 2, 1, 1],
        rng.integers(1, 7, 4),
    )
    ages = bridge.leslie_model([*np.repeat(s, T)[:-1], 0], np.repeat(b, T), census="post")
    for method, kept in (
        ("stable", bridge.growth_rate),
        ("stationary", bridge.net_reproductive_rate),
    ):
        stages = bridge.lefkovitch_model(s, b, T, census=census, method=method)
        assert kept(stages) == pytest.approx(kept(ages), rel=1e-10)


def test_shares_that_move_on():
    options = {"survival": [1, 0.5], "births": [0, 0], "durations": [4, np.inf], "census": "post"}
    for method in ("geometric", "stationary", "stable"):
        assert_allclose(
            bridge.lefkovitch_model(**options, method=method)["U"], [[0.75, 0], [0.25, 0.5]]
        )


def test_replicates_of_rates():
    survival = np.array([SURVIVAL, [0.3, 0.5, 0.5, 0.8]])
    both = bridge.lefkovitch_model(survival, BIRTHS, [1, 2, 3, 9], census="pre")
    assert_allclose(
        both["A"][1], bridge.lefkovitch_model(survival[1], BIRTHS, [1, 2, 3, 9], census="pre")["A"]
    )


@pytest.mark.parametrize("census", ["pre", "post"])
def test_life_table_solves_euler_lotka(census):
    lx, mx = np.array([200, 90, 50, 10, 0]), np.array([0, 1, 3, 2, 0])
    growth = bridge.growth_rate(bridge.from_life_table(lx, mx, census=census))
    assert (lx / 200 * mx * growth ** -np.arange(5.0)).sum() == pytest.approx(1)


def test_birth_flow_approaches_continuous_time():
    # With a hazard of 0.3 and births at a rate of age / 4, (r + 0.3)² = 1/4, so r is 0.2.
    step = 0.1
    age = step * np.arange(300)
    m = bridge.from_life_table(np.exp(-0.3 * age), age / 4 * step, census="flow")
    assert np.log(bridge.growth_rate(m)) / step == pytest.approx(0.2, rel=1e-3)


def test_what_is_easily_got_wrong():
    with pytest.warns(BridgeWarning, match="40% are alive"):
        bridge.from_life_table([1, 0.4], [0, 2], census="pre")
    with pytest.raises(BridgeError, match="rises"):
        bridge.from_life_table(SURVIVAL, BIRTHS, census="pre")
    with pytest.raises(BridgeError, match="newborns"):
        bridge.leslie_model([0.5, 0.5], [1, 2], census="pre")
    with pytest.raises(BridgeError, match="from 0 to 1"):
        bridge.leslie_model([50, 50], [0, 2], census="pre")
