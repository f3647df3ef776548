"""Properties that all the statistics of life history share."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models

NAMES = """ageing_pace ageing_shape age_in_stage age_in_stage_variance demetrius_entropy
fundamental_matrix keyfitz_entropy life_table_elasticity lifetime_reproduction
lifetime_reproduction_variance maturity_distribution quasi_stationary_age reproduction_shape
stage_at_death stage_at_death_evenness survival_shape"""
CALLS = {
    **{name: getattr(bridge, name) for name in NAMES.split()},
    "life_table": partial(bridge.life_table, columns="ex", max_age=20),
    "ageing_curves": lambda m: bridge.ageing_curves(m, max_age=90)["fertility"],
    "variance of N": partial(bridge.fundamental_matrix, measure="variance"),
    "R0 from start": partial(bridge.net_reproductive_rate, method="start"),
    "cohort": partial(bridge.generation_time, method="cohort"),
    "age difference": partial(bridge.generation_time, method="age_difference"),
}
MODELS = random_models(8, 4, seed=5)
LEADING = MODELS["A"].dims[0]
each = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def same(whole, part):
    """But for padding by age."""
    whole, part = np.ravel(whole), np.ravel(part)
    assert_allclose(whole[: len(part)], part, rtol=1e-9, atol=1e-13)
    assert np.isnan(whole[len(part) :]).all()


@each
def test_a_batch_equals_a_loop(call):
    models = [*(m for m in AWKWARD.values() if "U" in m), *bridge.Stack(MODELS)]
    whole = call(bridge.Stack(models))
    for position, m in enumerate(models):
        same(whole[position], call(m))


@each
def test_reordering_stages(call):
    order = [0, 3, 1, 2]
    found, expected = call(MODELS.isel(to_stage=order, from_stage=order)), call(MODELS)
    assert expected.notnull().any()
    xr.testing.assert_allclose(found.reindex_like(expected), expected, rtol=1e-9)


@each
def test_lazy_and_empty(call):
    pytest.importorskip("dask")
    lazy = call(MODELS.chunk({LEADING: 3}))
    assert lazy.chunks
    expected = call(MODELS)
    xr.testing.assert_allclose(lazy.compute().reindex_like(expected), expected)
    assert len(call(bridge.Stack(MODELS)[:0])) == 0


def test_more_models_than_one_batch_of_tables():
    survival = np.linspace(0.1, 0.9, 2500)
    table = bridge.life_table(bridge.model(U=survival[:, None, None]), columns="lx", max_age=2)
    assert_allclose(table.isel(age=2), survival**2)
