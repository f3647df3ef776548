import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.individuals import lives
from tests.published import TRILLIUM, split

MODEL = split(".1 .1 0; .6 .3 .1; 0 .4 .6", "0 .2 .5; 0 0 .3; 0 0 0")


@pytest.mark.parametrize("offspring", ["poisson", "bernoulli", "fixed"])
def test_simulated_individuals(offspring):
    paths, rng = lives(MODEL), np.random.default_rng(2)
    means = np.array([0, 0.2, 0.8, 0])[paths]
    if offspring == "bernoulli":
        means = rng.random(means.shape) < means
    total = rng.poisson(means.sum(axis=0)) if offspring == "poisson" else means.sum(axis=0)
    assert bridge.lifetime_reproduction(MODEL) == pytest.approx(total.mean(), rel=0.02)
    variance = bridge.lifetime_reproduction_variance(MODEL, offspring=offspring)
    assert variance == pytest.approx(total.var(), rel=0.04)


def test_one_offspring_a_step_is_the_lifespan():
    m, start = bridge.model(U=MODEL["U"], F=np.eye(3)), [0.2, 0.5, 0.3]
    variance = bridge.lifetime_reproduction_variance(m, start=start, offspring="fixed")
    assert variance == pytest.approx(bridge.life_expectancy_variance(m, start=start))


def test_one_kind_of_newborn_gives_r0():
    R0 = bridge.net_reproductive_rate(TRILLIUM)
    assert bridge.lifetime_reproduction(TRILLIUM) == pytest.approx(R0)


def test_immortality_matters_only_if_it_reproduces():
    m = AWKWARD["immortal dead end"]
    mean, square = 0.2 * 6 / 0.7, 0.2 * 36 * 1.3 / 0.49
    assert bridge.lifetime_reproduction_variance(m) == pytest.approx(mean + square - mean**2)
    undefined("immortal", bridge.lifetime_reproduction, split("1", "1"))


def test_bernoulli_needs_a_probability():
    undefined(
        "not_bernoulli", bridge.lifetime_reproduction_variance, TRILLIUM, offspring="bernoulli"
    )
