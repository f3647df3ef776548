import numpy as np
import pytest

import bridge
from tests.checks import undefined
from tests.published import split

AGES = np.linspace(0, 2, 2001)


def test_constant_rates_have_no_shape():
    m = split("0 0; .8 .8", "0 2; 0 0")
    assert bridge.survival_shape(m) == bridge.reproduction_shape(m) == 0


@pytest.mark.parametrize("power", [0.5, 2, 4])
def test_weibull_survival(power):
    shape = bridge.survival_shape({"age": AGES, "lx": np.exp(-(AGES**power))})
    assert shape == pytest.approx(0.5 - 1 / (power + 1), abs=1e-5)


def test_reproduction_that_rises_or_falls_in_a_line():
    assert bridge.reproduction_shape({"mx": AGES}) == pytest.approx(-1 / 6, abs=1e-3)
    assert bridge.reproduction_shape({"mx": 2 - AGES}) == pytest.approx(1 / 6, abs=1e-3)


def test_min_age():
    m = split("0 0; .1 .8", "0 2; 0 0")
    assert bridge.survival_shape(m) < bridge.survival_shape(m, min_age=1) == 0
    assert bridge.reproduction_shape({"mx": [0, 1, 3, 2]}, min_age=0) == -0.25


def test_undefined():
    undefined("few_ages", bridge.survival_shape, {"lx": [1, 0.5, 0]})
    undefined("no_deaths", bridge.survival_shape, split(".3 .7; .7 .3"))
    undefined("no_births", bridge.reproduction_shape, split(".5"))
    undefined("no_births", bridge.reproduction_shape, {"mx": [0, 0, 1]}, min_age=0)
