import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.individuals import lives
from tests.published import TRILLIUM, split


@pytest.mark.parametrize("U", ["0", ".4", ".99999999", "0 .9999; .9999 0", ".2 .7; .7 .2"])
def test_constant_mortality_has_keyfitz_entropy_one(U):
    assert bridge.keyfitz_entropy(split(U)) == pytest.approx(1, rel=1e-9)


def test_keyfitz_is_the_life_lost_by_simulated_individuals():
    spans = (lives(AWKWARD["clonal"]) < 3).sum(axis=0)
    lost = sum((spans == a).mean() * (spans[spans >= a] - a + 1).mean() for a in np.unique(spans))
    assert bridge.keyfitz_entropy(AWKWARD["clonal"]) == pytest.approx(lost / spans.mean(), rel=0.02)


def test_keyfitz_sees_a_rare_long_life():
    m = split(".5 0; 1e-5 .9999")
    lx = bridge.life_table(m, threshold=0, max_age=400_000, columns="lx")
    assert bridge.keyfitz_entropy(m) == pytest.approx(bridge.keyfitz_entropy(lx), rel=1e-10)


def test_keyfitz_of_age_classes():
    expected = (0.5 * 1.7 + 0.3 * 1.4 + 0.2) / 1.7
    assert bridge.keyfitz_entropy(AWKWARD["nilpotent"]) == pytest.approx(expected)
    assert bridge.keyfitz_entropy({"lx": [10, 5, 2, 0]}) == pytest.approx(expected)
    undefined("immortal", bridge.keyfitz_entropy, AWKWARD["immortal dead end"])
    undefined("impossible", bridge.keyfitz_entropy, AWKWARD["maturity above 1"])
    with pytest.raises(bridge.BridgeError, match="evenly spaced"):
        bridge.keyfitz_entropy({"age": [0, 1, 5], "lx": [1, 0.5, 0.2]})


def test_elasticity_by_finite_differences():
    lx = bridge.life_table(TRILLIUM, columns="lx", threshold=1e-6).values
    slope = np.log((lx ** (1 - 1e-5)).sum() / (lx ** (1 + 1e-5)).sum()) / 2e-5
    assert bridge.life_table_elasticity(TRILLIUM, threshold=1e-6) == pytest.approx(slope)


def test_trapezoids_approach_the_continuous_value():
    ages = np.linspace(0, 5, 2000) ** 2
    table = {"age": ages, "lx": np.exp(-ages)}
    assert bridge.life_table_elasticity(table, method="trapezoid") == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(("method", "ratio"), [("cohort", 0.5), ("stable", 0.5 / 2)])
def test_demetrius_of_a_geometric_schedule(method, ratio):
    expected = -np.log(1 - ratio) - ratio * np.log(ratio) / (1 - ratio)
    found = bridge.demetrius_entropy(split(".5", "1.5"), method=method, threshold=0)
    assert found == pytest.approx(expected)


def test_demetrius_says_when_the_table_misses_the_births():
    assert bridge.demetrius_entropy(AWKWARD["periodic"]) == 0
    undefined("no_births", bridge.demetrius_entropy, AWKWARD["badly scaled"])
    with pytest.warns(bridge.BridgeWarning, match="cut_short"):
        bridge.demetrius_entropy(TRILLIUM)


@pytest.mark.parametrize("period", [2, 3, 5, 7])
def test_keyfitz_of_a_cycle_of_seasons(period):
    m = bridge.model(U=np.roll(np.diag([0.9, *[0.999] * (period - 1)]), 1, axis=0))
    lx = bridge.life_table(m, threshold=1e-18, max_age=5000, columns="lx")
    assert bridge.keyfitz_entropy(m) == pytest.approx(bridge.keyfitz_entropy(lx), rel=1e-10)


def test_elasticity_is_zero_if_none_die():
    assert bridge.life_table_elasticity(split(".333333333333333 0; .666666666666666 1")) == 0
