import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import printed, undefined
from tests.published import LOGGERHEAD, THREE_STAGE, top_row_is_fecundity


@pytest.mark.parametrize("m", [THREE_STAGE, LOGGERHEAD, AWKWARD["stationary"], AWKWARD["periodic"]])
def test_the_table_of_a_model_grows_as_the_model_does(m):
    found = bridge.euler_lotka(bridge.life_table(m, threshold=0))
    expected = {
        "growth_rate": bridge.growth_rate(m),
        "net_reproductive_rate": bridge.net_reproductive_rate(m),
        "generation_time": bridge.generation_time(m),
        "cohort_generation_time": bridge.generation_time(m, method="cohort"),
        "mean_age_of_parents": bridge.generation_time(m, method="age_difference"),
    }
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, rel=1e-10)


def test_the_census_does_not_change_growth():
    table = {"px": [0.2, 0.4, 0.4, *[0.9] * 400], "mx": [0, 0, 0, *[3] * 400]}
    printed(bridge.euler_lotka(table)["growth_rate"], "0.996647")
    before = top_row_is_fecundity("0 0 .6; .4 0 0; 0 .4 .9")
    after = top_row_is_fecundity("0 0 1.2 2.7; .2 0 0 0; 0 .4 0 0; 0 0 .4 .9")
    for m in (before, after):
        printed(bridge.euler_lotka(bridge.life_table(m, threshold=0))["growth_rate"], "0.996647")


@pytest.mark.parametrize("R0", [1e-200, 0.5, 1 - 1e-15, 1, 1 + 1e-12, 1e200])
def test_one_age_of_breeding(R0):
    found = bridge.euler_lotka({"age": [0, 2.5], "lx": [1, 0.5], "mx": [0, 2 * R0]})
    assert found["intrinsic_rate"] == pytest.approx(np.log(R0) / 2.5, abs=1e-15, rel=1e-13)
    assert found["generation_time"] == pytest.approx(2.5, rel=1e-12)


def test_births_at_age_zero():
    assert bridge.euler_lotka({"lx": [1, 1], "mx": [0.5, 1]})["growth_rate"] == pytest.approx(2)
    undefined("no_root", bridge.fisher_reproductive_value, {"lx": [1, 1], "mx": [1, 1]})
    undefined("no_births", bridge.fisher_reproductive_value, {"lx": [1, 1], "mx": [0, 0]})


def test_fisher_is_the_left_eigenvector_of_a_leslie_matrix():
    value = bridge.fisher_reproductive_value(bridge.life_table(AWKWARD["post-reproductive"]))
    printed(value[:4], "1 0.732051 0.000000 0.000000")
    assert np.isnan(value[4])


def test_fisher_in_a_long_table():
    value = bridge.fisher_reproductive_value(
        {"px": [0.5] * 500, "mx": [50] * 500, "birth_delay": 1}
    )
    assert value.values[:490] == pytest.approx(1)
