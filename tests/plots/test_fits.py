import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge import plots

RNG = np.random.default_rng(2)
TABLE = pd.DataFrame({"size": RNG.uniform(1, 5, 90), "year": [2001, 2002, 2003] * 30})
TABLE["seeds"] = RNG.poisson(TABLE["size"] * (TABLE["year"] - 2000))


def test_the_curve_is_the_prediction_within_its_band(ax, read):
    rate = bridge.fit_rate(TABLE, "seeds ~ log(size) + (1|year)", family="poisson")
    x, y = plots.fitted_rate(rate, ax=ax).lines[-1].get_data()
    assert_allclose(y, rate.predict(size=x))
    assert len(ax.collections[0].get_offsets()) == 90
    assert ax.collections[1].get_paths()[0].contains_points(np.c_[x, y][1:-1]).all()
    assert "a typical year" in read.caption(ax)
    assert read.clashes(ax) == []


def test_a_curve_for_each_level(ax):
    rate = bridge.fit_rate(TABLE, "seeds ~ size + factor(year)", family="poisson")
    x, y = plots.fitted_rate(rate, by="year", ax=ax).lines[-1].get_data()
    assert_allclose(y, rate.predict(size=x, year=2003))


def test_a_rate_without_data_needs_a_table(ax):
    rate = bridge.Rate(lambda size: 2 * size)
    with pytest.raises(bridge.BridgeError, match="Give a table"):
        plots.fitted_rate(rate, ax=ax)
    x, y = plots.fitted_rate(rate, TABLE, response="seeds", ax=ax).lines[-1].get_data()
    assert_allclose(y, 2 * x)
