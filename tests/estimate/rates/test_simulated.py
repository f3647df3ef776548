"""Plants simulated from known rates. benchmarks/coverage.py counts the coverage in many studies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from benchmarks.coverage import model_of, study


def growth_of(rates):
    return bridge.growth_rate(model_of(rates).model())


def test_a_large_study_gives_its_rates_back():
    fitted, true = study(np.random.default_rng(1), plants=40_000)
    for role, rate in fitted.items():
        assert (abs(rate.coefficients - true[role].coefficients) < 3 * rate.standard_errors).all()
    assert growth_of(fitted) == pytest.approx(growth_of(true), abs=0.01)


def test_replicates_spread_as_the_delta_method_says():
    fitted, _ = study(np.random.default_rng(2))
    model = model_of(fitted)
    slopes = model.sensitivity().set_index(["rate", "coefficient"])["sensitivity"]
    variance = sum(
        (own := slopes[role][rate.coefficients.index]) @ rate.covariance @ own
        for role, rate in fitted.items()
    )
    drawn = bridge.growth_rate(model.resample(replicates=400, rng=1))
    assert_allclose(drawn.std(), np.sqrt(variance), rtol=0.12)


def test_a_year_is_surer_than_the_mean_of_few_unlike_years():
    fitted, _ = study(np.random.default_rng(3), plants=8000, year_sd=1.0)
    rates = {"survival": fitted["survival"]}

    def spread(by):
        model = bridge.RateModel(rates, ages=(1, 1), by={"size": 1} | by)
        return float(model.resample(replicates=150, rng=1)["U"].std())

    # 1,000 plants give the logit at this size to about 0.09; eight years give their mean to 0.3.
    assert spread({"year": 0}) < 0.03 < spread({})
