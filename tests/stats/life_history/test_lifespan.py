import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import ERYTHRONIUM, TRILLIUM, split


def test_published_conventions():
    without = bridge.life_expectancy(TRILLIUM, start=None, current_step="none")
    # The third is 476/19 = 25.05263158, which the source cuts to 25.052631.
    printed(without, "1.954466 3.333628 25.052632 51.631579")
    assert bridge.life_expectancy(TRILLIUM, current_step="half") == pytest.approx(without[0] + 0.5)
    printed(
        bridge.life_expectancy(ERYTHRONIUM, start=None),
        "10.9 9.5 16.9 22.0 29.3 35.1 34.3 35.2 37.2 37.7 38.2 37.4 39.1",
    )


@pytest.mark.parametrize("U", ["1.1", "1", ".5 0; .1 1", ".3 .6; .7 .4", "0 1; 1 0"])
def test_immortal(U):
    for statistic in (bridge.life_expectancy, bridge.life_expectancy_variance, bridge.longevity):
        undefined("immortal", statistic, split(U))


def test_immortal_stage_out_of_reach():
    assert bridge.life_expectancy(split(".5 0; 0 1")) == 2
    assert_allclose(bridge.life_expectancy(split(".5 0; 0 1"), start=None), [2, np.nan])


def test_mixed_start():
    assert bridge.life_expectancy_variance(split("0 0; 0 .5"), start=[0.5, 0.5]) == 1.25
    assert bridge.longevity(split(".5 0; 0 .5"), start=[100, 0]) == 7
    assert bridge.longevity(split(".5 0; 0 .5"), start=[1, 0]) == 7


def test_variance_is_accurate_when_small():
    assert bridge.life_expectancy_variance(split("0 0 0; 1 0 0; 0 1 0")) == 0
    assert bridge.life_expectancy_variance(split("1e-12")) == pytest.approx(1e-12, rel=1e-10, abs=0)


def test_missing_fecundity_does_not_matter():
    assert bridge.life_expectancy(AWKWARD["missing fecundity"]) == 2
    undefined("missing", bridge.net_reproductive_rate, AWKWARD["missing fecundity"])


def test_against_stepping_a_cohort():
    models = random_models(50, 4, seed=4)
    x, alive = np.tile([1.0, 0, 0, 0], (50, 1)), []
    for _ in range(2000):
        alive.append(x.sum(axis=1))
        x = np.einsum("kij,kj->ki", models["U"].values, x)
    alive = np.array(alive)
    mean, square = alive.sum(axis=0), (2 * np.arange(2000) + 1) @ alive
    assert_allclose(bridge.life_expectancy(models), mean)
    assert_allclose(bridge.life_expectancy_variance(models), square - mean**2, atol=1e-12)
    assert_allclose(bridge.longevity(models, threshold=1e-6), (alive <= 1e-6).argmax(axis=0))


def test_longevity_limits():
    undefined("beyond_max_age", bridge.longevity, split(".999"))
    assert bridge.longevity(split(".999"), max_age=4603) == 4603
    undefined("beyond_max_age", bridge.longevity, split(".999"), max_age=4602)
    # The first crossing counts, though the few survivors then multiply.
    assert bridge.longevity(split("0 0; .001 2")) == 1


def test_years():
    m = bridge.model(U=[[0.5]], projection_interval=5)
    assert bridge.life_expectancy(m, unit="years") == 10
    assert bridge.life_expectancy_variance(m, unit="years") == 50
