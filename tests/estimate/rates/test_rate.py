"""Rates from coefficients and functions, and their predictions."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bridge
from bridge import Rate


def test_a_name_says_what_its_coefficient_multiplies():
    given = {
        "Intercept": 1,
        "I(x^2)": 2,
        "log(x):z": 3,
        "factor(year)2005": 4,
        "factor(year)2005:x": 5,
    }
    rate = Rate(given, link="identity", random_effects={"plot": {"a": 0.5, 7: -0.5}})
    table = pd.DataFrame({"x": [1, np.e, np.nan], "z": 2, "year": [2005.0, 2004, 2004]}, [7, 3, 5])
    expected = pd.Series([12, 7 + 2 * np.e**2, np.nan], [7, 3, 5])
    pd.testing.assert_series_equal(rate.predict(table), expected)
    assert_allclose(rate.predict(table, plot="7"), expected - 0.5)
    with pytest.warns(bridge.BridgeWarning, match="no effect for 'b' of plot"):
        assert_allclose(rate.predict(table, plot="b"), expected)


def test_means_allow_for_truncation_and_inflation():
    counts, own = np.arange(1, 400), stats.nbinom(2, 2 / 5)
    rate = Rate({"(Intercept)": np.log(3)}, family="zero_truncated_negative_binomial", dispersion=2)
    assert rate.predict() == pytest.approx(counts @ own.pmf(counts) / own.sf(0))
    rate = Rate({"(Intercept)": np.log(3)}, family="zero_inflated_poisson", zero={"x": 1})
    assert_allclose(rate.predict(x=[0, np.log(2)]), [1.5, 1])


def test_a_function_may_take_one_value_at_a_time():
    rate = Rate(lambda size, top=0.9: top if size > 2 else math.sqrt(size) / 2)
    assert_allclose(rate.predict(size=[1, 3]), [0.5, 0.9])
    assert rate.coefficients.to_dict() == {"top": 0.9}


def test_a_level_without_a_coefficient_is_refused():
    rate = bridge.fit_rate({"y": [1, 2, 4, 6], "year": [1, 1, 2, 2]}, "y ~ factor(year)")
    assert_allclose(rate.predict(year=[2, 1]), [5, 1.5])
    with pytest.raises(bridge.BridgeError, match="no coefficient for '3'"):
        rate.predict(year=3)
    with pytest.raises(bridge.BridgeError, match="not on 'yaer'"):
        rate.predict(year=1, yaer=2)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ({"x": 1}, {}, "need their family"),
        ([1, 2], {"family": "poisson"}, "numbers by name"),
        ({"x": np.nan}, {"family": "poisson"}, "finite"),
        ({"poly(x, 2)1": 1}, {"family": "poisson"}, "depends on the data"),
        ({"x": 1}, {"family": "zip"}, "go together"),
        ({"x": 1}, {"family": "poisson", "dispersion": 1}, "have a dispersion"),
        ({"x": 1}, {"family": "poisson", "standard_errors": [1, 2]}, "each of the coefficients"),
        ({"x": 1, "z": 1}, {"link": "log", "covariance": [[1, 2], [2, 1]]}, "negative variance"),
        (0.5, {"link": "logit"}, "the mean itself"),
    ],
)
def test_bad_input_is_named(given, options, message):
    with pytest.raises(bridge.BridgeError, match=message):
        Rate(given, **options)
