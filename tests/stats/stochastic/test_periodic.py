import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge

SEASONS = np.random.default_rng(0).random((3, 4, 4))


def test_each_season_sees_its_own_rotation():
    found = bridge.periodic_growth(SEASONS)
    for season in range(3):
        first, second, third = np.roll(SEASONS, -season, axis=0)
        year, own = third @ second @ first, found.isel(season=season)
        assert_allclose(own.A, year)
        assert_allclose(found.growth_rate, bridge.growth_rate(year))
        assert_allclose(own.stable_stage, bridge.stable_stage(year))
        assert_allclose(own.reproductive_value, bridge.reproductive_value(year, scale="stable"))
        assert_allclose(own.elasticity.sum(), 1)


def test_sensitivities_against_finite_differences():
    found = bridge.periodic_growth(SEASONS)
    for cell in np.ndindex(SEASONS.shape):
        step = np.zeros_like(SEASONS)
        step[cell] = 1e-6
        up, down = (np.linalg.multi_dot((SEASONS + s)[::-1]) for s in (step, -step))
        slope = (bridge.growth_rate(up) - bridge.growth_rate(down)) / 2e-6
        assert_allclose(found.sensitivity.values[cell], slope, rtol=1e-6)


def test_seasons_with_stages_of_their_own():
    found = bridge.periodic_growth({"spring": [[0, 2], [0, 0]], "autumn": [[0, 0], [3, 0]]})
    assert_allclose(found.growth_rate, 6)
    assert_allclose(found.stable_stage.sel(season="autumn"), [1, 0])


@pytest.mark.parametrize(
    ("season", "root", "reason"),
    [([[0, 2], [0, 0]], 0, "nilpotent"), ([[0, 2], [1, 0]], 2, "repeated_growth_rate")],
)
def test_only_the_growth_rate_stands_without_eigenvectors(season, root, reason):
    with pytest.warns(bridge.BridgeWarning, match=reason):
        found = bridge.periodic_growth([season, season])
    assert_allclose(found.growth_rate, root)
    assert found.sensitivity.isnull().all()
    assert found.stable_stage.isnull().all()
