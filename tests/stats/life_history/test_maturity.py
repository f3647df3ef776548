import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import TRILLIUM, split


def test_a_chain_of_geometric_waits():
    assert bridge.maturity_probability(TRILLIUM) == pytest.approx(0.451 * 0.021 / 0.357 * 0.4)
    assert bridge.age_at_maturity(TRILLIUM) == pytest.approx(2 + 1 / 0.357 + 5)
    assert bridge.age_at_maturity(TRILLIUM, start=3) == 1


def test_mixed_start_is_conditioned_on_maturing():
    age = bridge.age_at_maturity(TRILLIUM, start=[0, 0, 1, 1])
    assert age == pytest.approx((0.4 * 6 + 1) / 1.4)


def test_never_matures():
    assert bridge.maturity_probability(AWKWARD["never matures"]) == 0
    undefined("never_matures", bridge.age_at_maturity, AWKWARD["never matures"])


def test_an_immortal_dead_end_changes_nothing():
    assert bridge.maturity_probability(AWKWARD["immortal dead end"]) == 0.2
    assert bridge.age_at_maturity(AWKWARD["immortal dead end"]) == 2


def test_no_probability_above_one():
    undefined("impossible", bridge.maturity_probability, AWKWARD["maturity above 1"])


def test_age_does_not_depend_on_how_few_mature():
    m = split("0 0 0; 1e-10 0 0; 0 1e-10 0", "0 0 1; 0 0 0; 0 0 0")
    assert bridge.age_at_maturity(m) == pytest.approx(3)


def test_distribution_counts_the_first_reproductive_stage_only():
    m = split(".5 0 0; .1 .2 0; .3 .7 .9", "0 1 1; 0 0 0; 0 0 0")
    assert bridge.maturity_distribution(m).values == pytest.approx([0, 0.25, 0.75])
    assert bridge.maturity_distribution(m, stages=2).values.tolist() == [0, 0, 1]
    undefined("never_matures", bridge.maturity_distribution, AWKWARD["never matures"])
