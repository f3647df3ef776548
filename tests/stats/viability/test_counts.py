import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from bridge import BridgeError
from bridge import count_extinction_risk as risk

COUNTS, YEARS = [120, 96, 110, 84, 90, 71], np.array([2000, 2001, 2004, 2005, 2007, 2008])


@pytest.mark.parametrize("mean", [-0.05, 0.02])
def test_the_time_to_extinction_is_inverse_gaussian(mean):
    found, d = risk(mean=mean, variance=0.04, initial=100, threshold=10), np.log(10)
    ever = min(1, np.exp(-2 * mean * d / 0.04))
    law = stats.invgauss(0.04 / (d * abs(mean)), scale=d**2 / 0.04)
    assert_allclose(found.quasi_extinction, ever * law.cdf(found.time), atol=1e-12)
    assert_allclose(found.ever, ever)
    assert "quasi_extinction_lower" not in found


def test_gaps_give_the_regression_through_the_origin():
    x = np.sqrt(np.diff(YEARS))
    slope, squares, *_ = np.linalg.lstsq(x[:, None], np.diff(np.log(COUNTS)) / x)
    found = risk(COUNTS, times=YEARS, threshold=20)
    assert_allclose([found["mean"], found.variance], [slope[0], squares[0] / 4])
    series = pd.Series(COUNTS, YEARS)
    for given in (series, series.reindex(range(2000, 2010)), series.to_xarray()):
        xr.testing.assert_identical(risk(given, threshold=20), found)
    estimates = {"mean": found["mean"], "variance": found.variance, "initial": 71}
    xr.testing.assert_identical(risk(times=YEARS, threshold=20, **estimates), found)


def test_intervals_cover():
    generator, options = np.random.default_rng(1), {"initial": 100, "threshold": 80, "steps": 2}
    truth, covered = risk(mean=0.02, variance=0.03, **options).isel(time=-1), []
    for _ in range(150):
        counts = np.exp(generator.normal(0.02, 0.03**0.5, 15).cumsum())
        found = risk(counts, level=0.9, **options).isel(time=-1)
        covered.append([found[f"{n}_lower"] <= truth[n] <= found[f"{n}_upper"] for n in truth])
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.07)


def test_a_steady_decline_arrives_on_time():
    found = risk([800, 400, 200, 100], threshold=20, steps=4)
    assert found.quasi_extinction.values.tolist() == [0, 0, 0, 1, 1]
    assert risk([5, 5, 5], threshold=2).ever == 0


@pytest.mark.parametrize(
    ("counts", "options", "said"),
    [
        ([5, 0, 7, 8], {}, "no logarithm"),
        ([5, -1, 7, 8], {}, "at least 0"),
        ([5, 6], {}, "at least 3"),
        ([5, 6, 7], {"times": [1, 3, 2]}, "increasing"),
        ([5, 6, 7], {"times": [1, 2]}, "3 counts, but 2 times"),
        ([5, 6, 7], {"times": pd.date_range("2000", periods=3)}, "unit"),
        ([5, 6, 1], {}, "below the abundance"),
        ([5, 6, 7], {"mean": 0, "variance": 1}, "either"),
        ([5, 6, 7], {"level": 95}, "level"),
        (None, {"mean": 0, "variance": 1}, "give initial"),
    ],
)
def test_malformed_calls(counts, options, said):
    with pytest.raises(BridgeError, match=said):
        risk(counts, threshold=2, **options)
