import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge import BridgeWarning, stochastic_sensitivity

SET = np.random.default_rng(0).random((3, 3, 3)) + 0.05


def differences(log_growth, models, mean):
    """Each measure by central differences."""
    found = {}
    directions = {
        "sensitivity": np.ones_like(models),
        "elasticity": models,
        "elasticity_mean": mean + 0 * models,
        "elasticity_sd": models - mean,
    }
    for name, direction in directions.items():
        found[name] = np.zeros(mean.shape)
        for cell in np.ndindex(mean.shape):
            step = np.zeros_like(models)
            step[:, *cell] = 1e-6 * direction[:, *cell]
            found[name][cell] = (log_growth(models + step) - log_growth(models - step)) / 2e-6
    return found


@pytest.mark.parametrize("initial", [None, [1, 0, 5]])
def test_a_sequence_against_finite_differences(initial):
    options = {"sequence": [0, 2, 2, 1, 0], "initial": initial}
    found, used = stochastic_sensitivity(SET, **options), SET[options["sequence"]]

    def log_growth(models):
        return bridge.stochastic_growth_rate(models, **options).log_growth_rate.item()

    for name, expected in differences(log_growth, SET, used.mean(axis=0)).items():
        assert_allclose(found[name], expected, atol=1e-8)
    assert_allclose(found.sensitivity_variance, found.elasticity_sd / (2 * used.var(axis=0)))


def test_a_markov_chain_against_a_closed_form_and_its_errors_cover():
    """Near rank one, log λs is the mean log of a function of two environments in a row."""
    P, shares = np.array([[0.8, 0.4], [0.2, 0.6]]), np.array([2, 1]) / 3
    u, v = np.array([[1, 0.1], [0.2, 2]]), np.array([[0.9, 0.1], [1.5, 0.7]])
    pair, elasticity = u[:, :, None] * v[:, None, :], 0
    for before, now, after in np.ndindex(2, 2, 2):
        chance = shares[before] * P[now, before] * P[after, now]
        weight = np.outer(v[after], u[before]) * pair[now]
        elasticity = elasticity + chance * weight / weight.sum()
    found = [stochastic_sensitivity(pair, transitions=P, steps=5000, rng=s) for s in range(40)]
    z = np.array([(f.elasticity.values - elasticity) / f.elasticity_error.values for f in found])
    assert 0.88 <= (abs(z) < 1.96).mean() < 1
    assert_allclose([f.elasticity.values.sum() for f in found], 1)


def test_a_constant_environment_gives_the_usual_values():
    whale = bridge.model(A=[[0.1, 1, 0], [0.5, 0.8, 0], [0, 0.1, 0.9]], stages=list("abc"))
    with pytest.warns(BridgeWarning, match="reducible"):
        found = stochastic_sensitivity([whale, whale], steps=1000)
    assert_allclose(found.elasticity, bridge.elasticity(whale), atol=1e-5)
    expected = bridge.sensitivity(whale) / bridge.growth_rate(whale)
    assert_allclose(found.sensitivity, expected, atol=1e-5)
    assert (found.elasticity_sd == 0).all()
    assert found.sensitivity_variance.isnull().all()
    assert list(found.to_stage) == list("abc")


def test_a_life_cycle_with_a_period():
    found = stochastic_sensitivity([[[0, 9], [0.1, 0]], [[0, 0.5], [0.9, 0]]], steps=12800, rng=1)
    assert_allclose(found.elasticity, [[0, 0.5], [0.5, 0]])
    assert np.isnan(found.sensitivity[0, 0])
    assert abs(found.sensitivity[0, 1] - (1 / 9 + 2) / 4) < 4 * found.sensitivity_error[0, 1]


@pytest.mark.parametrize(
    ("models", "reason"),
    [([[[0, 2], [0, 0]], [[0, 0], [3, 0]]], "vanishing"), ([np.eye(2)], "slow_mixing")],
)
def test_undefined(models, reason, monkeypatch):
    monkeypatch.setattr("bridge.stats.stochastic.long_run.burn_in_limit", lambda n: 500)
    with pytest.warns(BridgeWarning, match=f"undefined: {reason}"):
        assert stochastic_sensitivity(models).elasticity.isnull().all()
