"""Stochastic LTREs against exact values and brute force."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from bridge import BridgeError, BridgeWarning

MEAN = np.array([[0.2, 2.0], [0.4, 0.5]])
YEARS = MEAN * (1 + np.random.default_rng(0).uniform(-0.3, 0.3, (3, 2, 2)))
BY = {"site": [*"aaabbb"], "year": [2001, 2002, 2003] * 2}
METHODS = ["classical", "moments", "small_noise"]
QUICK = {"design": "stochastic", "steps": 20_000, "rng": 1}


def against_years(other, **options):
    found = bridge.ltre([*YEARS, *other], by=BY, reference="a", **QUICK | options)
    return found.sel(site="b")


def log_growth(A, depth=10):
    """The mean growth after every possible run of years."""
    # Starting at the stable stage and counting reproductive value makes this settle sooner.
    x, v = bridge.stable_stage(A.mean(axis=0))[None], bridge.reproductive_value(A.mean(axis=0))
    for _ in range(depth):
        x = np.einsum("kij,rj->kri", A, x / (x @ v)[:, None]).reshape(-1, 2)
    return np.log(x @ v).mean()


def test_each_cell_in_each_year_contributes_what_changing_it_alone_does():
    change = YEARS * np.random.default_rng(1).uniform(-0.05, 0.05, YEARS.shape)
    found, alone = against_years(YEARS + change), np.zeros_like(YEARS)
    for at in np.ndindex(YEARS.shape):
        one = np.zeros_like(YEARS)
        one[at] = change[at] / 2
        alone[at] = log_growth(YEARS + change / 2 + one, 9) - log_growth(
            YEARS + change / 2 - one, 9
        )
    assert_allclose(found["environment_contribution"], alone, rtol=0.02)
    truth = log_growth(YEARS + change) - log_growth(YEARS)
    assert_allclose([found["effect"], found["explained"]], truth, atol=5e-5)


@pytest.mark.parametrize("method", METHODS[1:])
def test_less_variance_alone_is_put_down_to_variance(method):
    mean = YEARS.mean(axis=0)
    usual, calmer = (mean + share * (YEARS - mean) for share in (0.2, 0.1))
    found = bridge.ltre(calmer, reference=usual, method=method, **QUICK)
    truth = log_growth(calmer) - log_growth(usual)
    part = found["contribution_sd" if method == "moments" else "contribution_cv"]
    assert truth > 0
    assert_allclose([part.sum(), found["explained"], found["effect"]], truth, rtol=0.03)
    assert_allclose(found["contribution_mean"], 0, atol=1e-14)


def test_the_same_values_in_other_years_are_put_down_to_correlation():
    moved = YEARS.copy()
    moved[:, 0, 1] = np.roll(moved[:, 0, 1], 1)
    found = against_years(moved, method="small_noise")
    tuljapurkar = [
        bridge.stochastic_growth_rate(A, steps=1000, rng=1)["approximation"] for A in (YEARS, moved)
    ]
    assert_allclose(found["contribution_correlation"].sum(), np.diff(tuljapurkar), rtol=1e-9)
    assert_allclose(found["effect"], np.diff(tuljapurkar), rtol=1e-9)


@pytest.mark.parametrize("baseline", ["midpoint", "reference"])
def test_variance_where_the_reference_has_none(baseline):
    mean = YEARS.mean(axis=0)
    options = QUICK | {"method": "moments", "baseline": baseline}
    found = bridge.ltre(YEARS, reference=mean, **options)
    truth = log_growth(YEARS) - np.log(bridge.growth_rate(mean))
    assert_allclose(found["contribution_sd"].sum(), truth, rtol=0.08)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("baseline", ["midpoint", "reference"])
def test_a_transition_that_one_population_lacks_still_contributes(method, baseline):
    small, none = YEARS * [[0.1, 1], [1, 1]], YEARS * [[0, 1], [1, 1]]
    options = QUICK | {"method": method, "baseline": baseline}
    found = bridge.ltre([*none, *small], by=BY, reference="a", **options).sel(site="b")
    assert_allclose(found["contribution"][0, 0], log_growth(small) - log_growth(none), rtol=0.05)


@pytest.mark.parametrize(
    "order",
    [
        {"weights": {"a": [1, 1], "b": {"wet": 1, "dry": 3}}},
        {"transitions": {"a": [[0.5, 0.5], [0.5, 0.5]], "b": [[0.9, 0.3], [0.1, 0.7]]}},
    ],
)
def test_frequencies_are_told_from_rates(order):
    by = {"site": [*"aabb"], "weather": ["wet", "dry"] * 2}
    A = np.reshape([2, 0.5, 2, 0.55], (4, 1, 1))
    found = bridge.ltre(A, by=by, reference="a", **QUICK, **order).sel(site="b")
    assert_allclose(found["frequency_effect"], np.log(0.5 / 2 * 0.55 / 2) / 8)
    assert_allclose(found["environment_contribution"].sel(weather="wet"), 0)
    assert_allclose(found["contribution"], 0.625 * np.log(1.1), rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_the_models_does_not_matter(method):
    A, table = np.array([*YEARS, *YEARS[::-1] * 1.1]), pd.DataFrame(BY)
    rows, options = [4, 0, 5, 2, 1, 3], QUICK | {"method": method, "steps": 1000}
    found = [
        bridge.ltre(bridge.Stack(A[at], table.iloc[at]), by=["site", "year"], **options)
        for at in (slice(None), rows)
    ]
    assert_allclose(*(each["contribution"].sel(site="b") for each in found), rtol=1e-9)


def test_replicates_are_kept_and_an_unusable_population_spares_the_others():
    A = np.array([[YEARS, YEARS * 1.1]] * 2)
    A[1, 1, 0, 0, 0] = np.nan
    models = xr.DataArray(A, dims=("replicate", "site", "year", "to_stage", "from_stage"))
    by = ["site", "year"]
    with pytest.warns(BridgeWarning, match="missing"):
        found = bridge.ltre(models, by=by, dim=by, reference=0, method="small_noise", **QUICK)
    assert_allclose(found["effect"], [[0, np.log(1.1)], [0, np.nan]], atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": {"site": BY["site"]}, "reference": "a"}, "which environments go together"),
        ({"by": BY | {"year": [1, 2, 3, 1, 2, 4]}}, "site a has 0 models for year 4"),
        ({"by": BY, "reference": "c"}, "a level of by"),
        ({"by": BY, "weights": {"a": [1, 1, 1]}}, "must name each"),
        ({"by": BY, "method": "small_noise", "transitions": np.eye(3)}, "independent"),
        ({"design": "fixed", "method": "moments"}, "applies to a stochastic design"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(BridgeError, match=message):
        bridge.ltre([*YEARS, *YEARS], **QUICK | options)
