import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import printed, undefined
from tests.individuals import lives
from tests.published import ERYTHRONIUM, TRILLIUM, split

CLONAL = AWKWARD["clonal"]


def test_published_life_expectancies_are_the_column_sums():
    total = bridge.fundamental_matrix(ERYTHRONIUM).sum("to_stage")
    printed(total, "10.9 9.5 16.9 22.0 29.3 35.1 34.3 35.2 37.2 37.7 38.2 37.4 39.1")
    assert bridge.fundamental_matrix(TRILLIUM)[:, 0].sum() - 1 == pytest.approx(1.954466)


def test_simulated_individuals():
    paths = lives(CLONAL)
    steps = np.array([(paths == stage).sum(axis=0) for stage in range(3)])
    expected = {"mean": steps.mean(1), "variance": steps.var(1), "cv": steps.std(1) / steps.mean(1)}
    for measure, values in expected.items():
        found = bridge.fundamental_matrix(CLONAL, measure=measure).values[:, 0]
        assert found == pytest.approx(values, rel=0.06)
    last = paths[steps.sum(axis=0) - 1, np.arange(paths.shape[1])]
    shares = np.bincount(last) / len(last)
    assert bridge.stage_at_death(CLONAL).values == pytest.approx(shares, abs=0.006)


def test_only_the_cells_of_infinite_time_are_lost():
    with pytest.warns(bridge.BridgeWarning, match="needs care: immortal"):
        N = bridge.fundamental_matrix(AWKWARD["immortal dead end"])
    expected = [[1, 0, 0], [np.nan, np.nan, 0], [0.2 / 0.7, 0, 1 / 0.7]]
    np.testing.assert_allclose(N, expected)
    undefined("immortal", bridge.fundamental_matrix, split("1.1"))


def test_variance_of_a_rare_return_and_of_a_certain_visit():
    variance = bridge.fundamental_matrix(split("1e-20"), measure="variance")
    assert variance.item() == pytest.approx(1e-20, abs=0)
    assert bridge.fundamental_matrix(split(".7 0; .3 0"), measure="cv")[1, 0] == 0
    undefined("impossible", bridge.fundamental_matrix, split("0 0; 2 0"), measure="variance")


def test_years():
    m = bridge.model(U=[[0.5]], projection_interval=3)
    found = [
        bridge.fundamental_matrix(m, measure=x, unit="years") for x in ("mean", "variance", "cv")
    ]
    assert np.ravel(found) == pytest.approx([6, 18, 0.5**0.5])


def test_stage_at_death_and_evenness():
    m = split("0 0 0; .5 0 0; 0 0 1")
    assert bridge.stage_at_death(m).values.tolist() == [0.5, 0.5, 0]
    assert bridge.stage_at_death_evenness(m) == pytest.approx(np.log(2) / np.log(3))
    assert bridge.stage_at_death_evenness(m, start=1) == 0
    undefined("immortal", bridge.stage_at_death, m, start=2)
    undefined("impossible", bridge.stage_at_death, AWKWARD["maturity above 1"])
    undefined("one_stage", bridge.stage_at_death_evenness, split(".5"))


def test_quasi_stationary_edge_cases():
    assert bridge.quasi_stationary_age(split(".5")) == 0
    undefined("dies_out", bridge.quasi_stationary_age, split("0 0; .5 0"))
    undefined("imprimitive", bridge.quasi_stationary_age, split("0 .5; .5 0"))
    undefined("repeated_growth_rate", bridge.quasi_stationary_age, split("0 0 0; .2 .5 0; .2 0 .5"))
    assert bridge.quasi_stationary_age(AWKWARD["immortal out of reach"]) == 0


def test_slow_convergence_outlasts_underflow():
    # The first stage's share is 1 / (1 + 0.6 a).
    m = AWKWARD["tied chain"]
    assert bridge.quasi_stationary_age(m, tolerance=1e-4) == 16665
    undefined("beyond_max_age", bridge.quasi_stationary_age, m, tolerance=1e-4, max_age=16664)
    with pytest.raises(bridge.BridgeError, match="tolerance"):
        bridge.quasi_stationary_age(m, tolerance=0)


def test_rare_deaths_keep_their_digits():
    m, p = split(".8 0; .199999999 .5"), 5e-9
    assert bridge.stage_at_death(m).values == pytest.approx([p, 1 - p], rel=1e-12, abs=0)
    evenness = -(p * np.log(p) + (1 - p) * np.log1p(-p)) / np.log(2)
    assert bridge.stage_at_death_evenness(m) == pytest.approx(evenness, rel=1e-12, abs=0)
