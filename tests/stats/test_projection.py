import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import KILLER_WHALE, THREE_STAGE, rows


def test_published_first_step():
    x = bridge.project(THREE_STAGE, start=[1, 0.1, 0.1], steps=1)
    assert x.dims == ("step", "stage")
    printed(x.sel(step=1), "0.5 0.52 0.09")


def test_every_form_is_a_power_of_the_matrix():
    A = random_models(5, 4, seed=1)["A"].values
    powers = np.stack([np.linalg.matrix_power(A, t) for t in range(7)], axis=1)
    x = np.array([3.0, 0, 1, 2])
    assert_allclose(bridge.project(A, start=x, steps=6), powers @ x)
    assert_allclose(bridge.project(A, start=x, steps=6, total=True), (powers @ x).sum(axis=2))
    assert_allclose(bridge.project(A, start=None, steps=6), powers.transpose(0, 3, 1, 2))
    sizes = powers.sum(axis=2)
    assert_allclose(bridge.project(A, start=None, steps=6, total=True), sizes.swapaxes(1, 2))
    bounds = bridge.projection_bounds(A, steps=6)
    assert_allclose(bounds["lower"], sizes.min(axis=2))
    assert_allclose(bounds["upper"], sizes.max(axis=2))


def test_relative_size_stays_one_from_the_stable_stage():
    start = 50 * bridge.stable_stage(THREE_STAGE)
    assert_allclose(bridge.project(THREE_STAGE, start=start, total=True, relative=True), 1)
    undefined("nilpotent", bridge.project, AWKWARD["nilpotent"], relative=True)


def test_each_model_has_its_own_start():
    models = random_models(3, 2, seed=2)
    start = xr.DataArray([[1.0, 2], [0, 0], [5, 0]], dims=("model", "stage"))
    assert_array_equal(bridge.project(models, start=start, steps=0).isel(step=0), start)


def test_overflow_is_marked():
    with pytest.warns(bridge.BridgeWarning, match="numerical"):
        sizes = bridge.project([[1e200]], steps=2, total=True)
    assert_array_equal(sizes, [1, 1e200, np.nan])


@pytest.mark.parametrize("steps", [-1, 2.5, True, "3"])
def test_bad_steps(steps):
    with pytest.raises(bridge.BridgeError, match="whole number"):
        bridge.project(THREE_STAGE, steps=steps)


def test_growth_depends_on_the_start_unless_ergodic():
    printed(bridge.asymptotic_growth_rate(KILLER_WHALE, start=None), "1.023809 " * 3 + "0.98")
    printed(bridge.asymptotic_growth_rate(KILLER_WHALE, start=[0, 0, 1e-9, 1]), "1.023809")
    assert bridge.asymptotic_growth_rate(rows("0 4; .5 0")) == pytest.approx(2**0.5)
    assert bridge.asymptotic_growth_rate(AWKWARD["nilpotent"]) == 0
