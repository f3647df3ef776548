import mpmath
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
