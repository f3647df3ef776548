import mpmath
import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import rows, split, top_row_is_fecundity


@pytest.mark.parametrize("unsplit", [rows(".5 2; .3 .4"), bridge.model(rows(".5 2; .3 .4"))])
def test_the_split_is_not_guessed(unsplit):
    with pytest.raises(bridge.BridgeError, match=r"bridge\.model"):
        bridge.net_reproductive_rate(unsplit)
    assert bridge.net_reproductive_rate(top_row_is_fecundity(".5 2; .3 .4")) == pytest.approx(1.5)


def test_stationary():
    assert bridge.generation_time(AWKWARD["stationary"]) == pytest.approx(13 / 3, rel=1e-13)


@pytest.mark.parametrize("excess", [1e-15, -1e-12, 1e-9, -1e-6, 9e-4, 1.1e-3, 0.1])
def test_near_stationary(excess):
    with mpmath.workdps(60):
        f, s, p = mpmath.mpf(1 + excess), mpmath.mpf(0.3), mpmath.mpf(0.7)
        growth = (p + mpmath.sqrt(p**2 + 4 * f * s)) / 2
        expected = float(mpmath.log(f * s / (1 - p)) / mpmath.log(growth))
    m = split("0 0; .3 .7", f"0 {1 + excess}; 0 0")
    assert bridge.generation_time(m) == pytest.approx(expected, rel=1e-11)


def test_semelparous():
    assert bridge.generation_time(AWKWARD["periodic"]) == pytest.approx(2)


def test_immortals_matter_only_if_they_are_born_and_breed():
    assert bridge.net_reproductive_rate(AWKWARD["immortal dead end"]) == pytest.approx(1.2 / 0.7)
    undefined("immortal", bridge.net_reproductive_rate, split("0 0; .5 1", "0 2; 0 0"))
    # R0 is 0.2 but λ is 1.2, from a stage that no one reaches: the ratio would be negative.
    undefined("immortal", bridge.generation_time, split(".5 0; 0 1.2", ".1 0; 0 0"))


def test_no_reproduction():
    assert bridge.net_reproductive_rate(split(".5")) == 0
    undefined("no_reproduction", bridge.generation_time, split(".5"))
    undefined("no_fecundity", bridge.net_reproductive_rate, bridge.model(U=[[0.5]]))


def test_kinds_of_reproduction():
    m = bridge.model(U=[[0.5]], F=[[1]], C=[[0.25]])
    kinds = ("both", "sexual", "clonal")
    assert [bridge.net_reproductive_rate(m, reproduction=kind) for kind in kinds] == [2.5, 2, 0.5]
    expected = float(mpmath.log(2) / mpmath.log(1.5))
    assert bridge.generation_time(m, reproduction="sexual") == pytest.approx(expected)


@pytest.mark.parametrize("method", ["R0", "age_difference", "cohort"])
def test_the_methods_agree_where_they_must(method):
    assert bridge.generation_time(AWKWARD["periodic"], method=method) == pytest.approx(2)
    assert bridge.generation_time(AWKWARD["stationary"], method=method) == pytest.approx(13 / 3)


def test_age_difference_is_the_slope_of_log_reproduction_on_log_growth():
    m = AWKWARD["clonal"]
    up, down = (bridge.growth_rate(m["U"] + (m["F"] + m["C"]) * np.exp(h)) for h in (1e-5, -1e-5))
    slope = 2e-5 / np.log(up / down)
    assert bridge.generation_time(m, method="age_difference") == pytest.approx(slope)
    undefined(
        "not_renewed", bridge.generation_time, AWKWARD["never matures"], method="age_difference"
    )


def test_the_cohort_method_covers_the_few_that_breed():
    expected = 2 + 1 / 0.9 + 0.95 / 0.05
    assert bridge.generation_time(AWKWARD["badly scaled"], method="cohort") == pytest.approx(
        expected
    )
    undefined("never_matures", bridge.generation_time, AWKWARD["never matures"], method="cohort")


def test_r0_from_a_start_counts_offspring_of_that_stage():
    m = bridge.model(U=[[0.5, 0], [0, 0]], F=[[1, 0], [3, 5]])
    assert bridge.net_reproductive_rate(m, method="start", start=None).values.tolist() == [2, 5]


@pytest.mark.parametrize("statistic", [bridge.net_reproductive_rate, bridge.generation_time])
def test_a_start_is_never_ignored(statistic):
    with pytest.raises(bridge.BridgeError, match="start has no effect"):
        statistic(AWKWARD["stationary"], start=1)
