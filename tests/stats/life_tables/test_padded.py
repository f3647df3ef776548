"""Life tables of a Stack that are padded only when read."""

import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import bridge
from bridge.stats.life_tables import padded

USES = [
    lambda t: t,
    lambda t: t.isel(model=2),
    lambda t: t.isel(model=1, age=0),
    lambda t: t.isel(model=[3, 0, 3], age=[4, 1]),
    lambda t: t.isel(model=slice(None, None, -2), age=slice(2, 9)),
    lambda t: t.isel(model=[]),
    lambda t: t.isel(model=xr.DataArray([1, 0]), age=xr.DataArray([0, 2])),
    lambda t: t.transpose().max("age") * 2,
    lambda t: pickle.loads(pickle.dumps(t)).copy(deep=True),
    lambda t: bridge.life_table(t[["lx"]].isel(model=0)),
]


@pytest.fixture(scope="module")
def stack():
    survival = [[[0.5]], [[0.1, 0], [0.2, 0.9]], [[np.nan]], [[0, 0], [0.5, 0]], [[0.2]]]
    return bridge.Stack([bridge.model(U=U, F=np.ones_like(U)) for U in survival])


def test_each_row_is_the_table_of_that_model(stack):
    tables = bridge.life_table(stack)
    each = [bridge.life_table(model) for model in stack]
    assert tables.sizes["age"] == max(table.sizes["age"] for table in each)
    for row, own in enumerate(each):
        assert_array_equal(tables.isel(model=row).to_array(), own.reindex_like(tables).to_array())


@pytest.mark.parametrize("use", USES)
def test_they_serve_like_arrays(stack, use, monkeypatch):
    expected = use(bridge.life_table(stack))
    monkeypatch.setattr(padded, "_FEW_CELLS", 0)
    xr.testing.assert_identical(use(bridge.life_table(stack)), expected)


def test_they_can_be_changed_and_written(stack, monkeypatch):
    expected = bridge.tidy(bridge.life_table(stack))
    monkeypatch.setattr(padded, "_FEW_CELLS", 0)
    assert bridge.tidy(bridge.life_table(stack)).equals(expected)
    tables = bridge.life_table(stack)
    tables["lx"][0, 0], tables["mx"].values[0, 0] = 5, 6
    assert (tables["lx"][0, 0], tables["mx"][0, 0]) == (5, 6)


def test_one_long_life_does_not_fill_the_memory():
    U = np.r_[0.9999, np.full(1199, 0.1)].reshape(-1, 1, 1)
    stack = bridge.Stack(bridge.model(U=U, F=U))
    tracemalloc.start()
    try:
        tables = bridge.life_table(stack)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < tables.nbytes / 10
