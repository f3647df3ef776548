import numpy as np
import pytest
import xarray as xr

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import ERYTHRONIUM, TRILLIUM, top_row_is_fecundity

LESLIE = top_row_is_fecundity("0 0 1 4 2; .01 0 0 0 0; 0 .5 0 0 0; 0 0 .8 0 0; 0 0 0 .5 .2")


def test_by_hand():
    lx, px = np.array([1, 0.8, 0.4, 0.08]), np.array([0.8, 0.5, 0.2, 0.2])
    curves = bridge.ageing_curves(LESLIE)
    assert curves["age"].values == pytest.approx([2, 3, 4, 5])
    assert curves["survivorship"].values == pytest.approx(lx)
    assert curves["mortality"].values == pytest.approx(
        np.log(px) / np.average(np.log(px), weights=lx)
    )
    assert curves["fertility"].values == pytest.approx(np.array([1, 4, 2, 2]) * 2.28 / 5.16)
    assert bridge.ageing_pace(LESLIE) == pytest.approx(6)
    assert bridge.ageing_shape(LESLIE) == curves["mortality"][-1]


def test_a_leslie_model_and_its_table_agree():
    table = bridge.life_table(LESLIE, threshold=1e-9)
    xr.testing.assert_allclose(bridge.ageing_curves(table), bridge.ageing_curves(LESLIE))
    assert bridge.ageing_pace({"lx": table["lx"].values}, min_age=2) == 6


def test_curves_average_one():
    curves = bridge.ageing_curves(ERYTHRONIUM)
    means = curves[["mortality", "fertility"]].weighted(curves["survivorship"]).mean()
    assert means.to_array().values == pytest.approx(1)


def test_a_stage_that_does_not_age():
    youth = 1 + 1 / 0.357 + 5
    assert bridge.ageing_pace(TRILLIUM) == pytest.approx(
        youth + np.ceil(np.log(0.05) / np.log(0.981))
    )
    assert bridge.ageing_shape(TRILLIUM) == pytest.approx(1)


def test_undefined():
    undefined("never_matures", bridge.ageing_pace, AWKWARD["never matures"])
    undefined("beyond_max_age", bridge.ageing_pace, TRILLIUM, max_age=100)
    undefined("open_table", bridge.ageing_pace, {"lx": [1, 0.5, 0.2], "mx": [0, 1, 1]})
    undefined("infinite_hazard", bridge.ageing_shape, AWKWARD["periodic"])
    assert bridge.ageing_shape(AWKWARD["periodic"], mortality="probability") == 1
