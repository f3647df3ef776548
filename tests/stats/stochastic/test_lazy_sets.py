"""Sets of environments on Dask."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import bridge

dask = pytest.importorskip("dask")

CALLS = [
    partial(bridge.stochastic_growth_rate, steps=1000, rng=1),
    partial(bridge.stochastic_sensitivity, steps=1000, rng=1),
    partial(bridge.stochastic_sensitivity, sequence=[0, 1, 1]),
    partial(bridge.simulate, initial=50, steps=4, runs=30, rng=1, demographic=True, capacity=60),
    partial(
        bridge.simulate, initial={"young": 5, "old": 1}, steps=2, runs=5, rng=1, trajectories=0
    ),
    partial(bridge.product_growth_rates, length=3),
    bridge.periodic_growth,
]


@pytest.fixture(scope="module")
def models():
    U, F = np.random.default_rng(0).uniform(0.1, 0.45, (2, 2, 3, 2, 2))
    U[0, 1, 0, 0] = np.nan
    dims, stages = ("year", "replicate", "to_stage", "from_stage"), ["young", "old"]
    coords = {"year": [2001, 2002], "to_stage": stages, "from_stage": stages}
    return xr.Dataset({"U": (dims, U), "F": (dims, F)}, coords).assign_coords(
        projection_interval=("year", [1.0, 1.0]), replicate=[7, 8, 9]
    )


def refuse(*_, **__):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("call", CALLS)
def test_nothing_is_computed_and_the_numbers_are_the_same(models, call):
    chunked = models.assign(models.drop_vars("projection_interval").chunk(replicate=2, year=1))
    with dask.config.set(scheduler=refuse):
        lazy = call(chunked, dim="year")
    assert all(variable.chunks[0] == (2, 1) for variable in lazy.values())
    sent = pickle.loads(pytest.importorskip("cloudpickle").dumps(lazy))
    xr.testing.assert_identical(sent.compute(), call(models, dim="year"))


def test_a_malformed_call_is_refused_at_once(models):
    with pytest.raises(bridge.BridgeError, match="initial"):
        bridge.simulate(models.chunk(replicate=1), dim="year", initial=[1, 2, 3])


def test_resampled_models_stay_lazy(models):
    years = bridge.Stack(models.isel(replicate=0, drop=True)).to_xarray()
    draw = partial(bridge.resample, years, individuals=50, replicates=3, rng=1, method="posterior")
    with dask.config.set(scheduler=refuse):
        lazy = CALLS[0](draw(chunks=2), dim="model")
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), CALLS[0](draw(), dim="model"))


def test_with_a_client_the_runs_are_shared_out_now(models):
    with ThreadPoolExecutor(1) as pool:
        client = SimpleNamespace(submit=lambda f, x, pure: pool.submit(f, x), nthreads=dict)
        for call in (CALLS[0], CALLS[1], CALLS[3]):
            found = call(models.chunk(replicate=2), dim="year", client=client)
            assert not found.chunks
            xr.testing.assert_identical(found, call(models, dim="year"))
