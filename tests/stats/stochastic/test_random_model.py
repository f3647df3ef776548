import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bridge
from bridge import BridgeError, BridgeWarning, RandomModel

MEAN, SD = {"young": 0.3, "adult": 0.8, "chicks": 1.5}, [0.1, 0.05, 0.5]


def birds(**options):
    usual = {
        "sd": SD,
        "distribution": ["beta", "beta", "lognormal"],
        "build": lambda r: [[0, r["chicks"]], [r["young"], r["adult"]]],
    }
    return RandomModel(MEAN, **usual | options)


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"distribution": "beta"}, stats.beta(6, 14)),
        ({"distribution": "beta", "minimum": 0.1, "maximum": 0.5}, stats.beta(1.5, 1.5, 0.1, 0.4)),
        ({"distribution": "lognormal"}, stats.lognorm(np.log(10 / 9) ** 0.5, 0, 0.3 * 0.9**0.5)),
        ({"distribution": "normal"}, stats.norm(0.3, 0.1)),
    ],
)
def test_each_distribution(options, law):
    assert_allclose([law.mean(), law.std()], [0.3, 0.1])
    model, p = RandomModel([[0.3]], sd=0.1, **options), [0.01, 0.4, 0.999]
    assert_allclose(model.quantile(p)[:, 0], law.ppf(p))
    drawn = bridge.simulate(model, initial=1, steps=1, runs=20_000, rng=1).final.values[:, 0]
    assert stats.kstest(drawn, law.cdf).pvalue > 0.001
    assert drawn.min() >= 0


def test_correlations_within_and_between_steps():
    within = np.array([[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]])
    serial = np.array([[0.2, 0, 0], [0, 0, 0], [0.4, 0.1, 0]])
    for options, now, lagged in [
        ({"correlation": within, "serial_correlation": serial}, within, serial),
        ({"correlation": within, "serial_correlation": -0.5}, within, -0.5 * within),
        ({"correlation": 0.4, "serial_correlation": 0.5}, M := 0.4 + 0.6 * np.eye(3), 0.5 * M),
    ]:
        model = birds(distribution="normal", sd=0.01, **options)
        x = model.sample(15_000, rng=1).rates.values
        found = np.corrcoef(x[1:].T, x[:-1].T)
        assert_allclose(found[:3], np.hstack([now, lagged]), atol=0.04)
        assert_allclose(x.std(axis=0), 0.01, rtol=0.04)


def test_correlations_by_name_may_leave_rates_out():
    pair = pd.DataFrame([[1, -1], [-1, 1]], ["chicks", "young"], ["chicks", "young"])
    x = birds(correlation=pair).sample(2000, rng=1).rates
    assert_allclose(stats.spearmanr(x).statistic[0], [1, 0, -1], atol=0.08)


def test_impossible_correlations_are_mended_aloud():
    with pytest.warns(BridgeWarning, match="up to 0.4"):
        model = birds(correlation=-0.9, distribution="normal", sd=0.01)
    assert_allclose(np.corrcoef(model.sample(4000, rng=1).rates.T)[0, 1:], -0.5, atol=0.05)


def test_growth_of_a_serially_correlated_lognormal():
    model = RandomModel([[1.1]], sd=0.5, distribution="lognormal", serial_correlation=0.8)
    found, spread = bridge.stochastic_growth_rate(model, rng=1), np.log1p((0.5 / 1.1) ** 2)
    assert abs(found.log_growth_rate - np.log(1.1) + spread / 2) < 4 * found.standard_error
    assert_allclose(found.standard_error, np.sqrt(spread * 9 / 1e5), rtol=0.15)


def test_a_transition_that_is_closed_at_the_mean_rates_still_counts():
    model = RandomModel(
        [0.5], sd=0.2, distribution="beta", build=lambda r: [[0.1, 50 * (r[0] > 0.5)], [0.5, 0.1]]
    )
    found = bridge.stochastic_growth_rate(model, rng=1)
    same = bridge.stochastic_growth_rate([[[0.1, f], [0.5, 0.1]] for f in (0, 50)], rng=1)
    assert abs(found.log_growth_rate - same.log_growth_rate) < 6 * found.standard_error


def test_a_function_of_single_numbers_gives_the_same():
    def filled(r):
        A = np.zeros((2, 2))
        A[0, 1], A[1] = r["chicks"], [r["young"], r["adult"]]
        return A

    def pooled(r):  # Given all runs at once, this would average over them.
        return [[0, np.mean(r["chicks"])], [r["young"], r["adult"]]]

    options = {"initial": 100, "steps": 5, "runs": 30, "rng": 1}
    for build in (filled, pooled):
        found = bridge.simulate(birds(build=build), **options)
        xr.testing.assert_allclose(found, bridge.simulate(birds(), **options))


def test_a_labelled_sd_is_read_by_its_dimensions():
    mean = bridge.model(A=[[0.1, 3], [0.4, 0.5]])
    usual, turned = (
        RandomModel(mean, sd=A / 5, distribution="normal").quantile(0.9) for A in (mean.A, mean.A.T)
    )
    xr.testing.assert_identical(usual, turned)


def test_a_split_allows_individuals_and_survival_above_one_is_told():
    mean = bridge.model(U=[[0.5, 0], [0.45, 0.8]], F=[[0, 1], [0, 0]], stages=["young", "adult"])
    model = RandomModel(mean, sd=mean.A / 5, distribution="lognormal")
    with pytest.warns(BridgeWarning, match="capped_survival"):
        found = bridge.simulate(model, initial={"young": 100}, steps=1, demographic=True, rng=1)
    assert found.maximum.max() == 100
    with pytest.raises(BridgeError, match="split"):
        bridge.simulate(birds(), initial=100, demographic=True)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"sd": [0.5, 0, 0]}, "young .* variance must be below"),
        ({"distribution": "beta"}, "chicks .* must lie between"),
        ({"distribution": "gamma"}, "must be one of"),
        ({"maximum": {"chicks": 3}}, "no maximum"),
        ({"sd": {"eggs": 1}}, "has 'eggs'"),
        ({"sd": [0.1, np.nan, 0]}, "finite"),
        ({"correlation": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"serial_correlation": 1.2}, "at most 1"),
        ({"build": lambda r: [[r["young"] - 1]]}, r"build gave A\[0, 0\]"),
        ({"build": lambda r: [[1, 2]]}, "square"),
        ({"build": lambda r: {"U": [[0.5]]}}, "with U, F"),
        ({"build": None}, "need build"),
        ({"stages": ["one"]}, "needs 2 names"),
    ],
)
def test_malformed_models(options, said):
    with pytest.raises(BridgeError, match=said):
        birds(**options)


def test_an_unusable_mean_or_an_order_is_refused():
    for mean in ([[np.nan]], [[-1]], bridge.model(U=[[0.5]])):
        with pytest.raises(BridgeError, match="cannot be used"):
            RandomModel(mean, sd=0.1, distribution="normal")
    with pytest.raises(BridgeError, match="draws its own"):
        bridge.simulate(birds(), initial=10, weights=[1])
