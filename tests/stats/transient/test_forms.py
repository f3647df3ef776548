"""The transient, spectral and structural statistics on every kind of input."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.published import PUBLISHED

CELL = {"to_stage": 0, "from_stage": -1}
BY_STAGE = [
    bridge.asymptotic_growth_rate,
    bridge.reactivity,
    bridge.inertia,
    bridge.maximal_amplification,
    bridge.maximal_attenuation,
    bridge.population_momentum,
    bridge.convergence_time,
    partial(bridge.distance_from_stable, method="cohen"),
]
SCALARS = [bridge.kreiss_bound, bridge.entropy_rate, bridge.period, bridge.oscillation_period]
CALLS = [
    *SCALARS,
    *BY_STAGE,
    partial(bridge.convergence_time, start=None),
    partial(bridge.project, start=None, steps=2),
    partial(bridge.projection_bounds, steps=2),
    bridge.eigenvalues,
    bridge.spectral_decomposition,
    bridge.eigenvalue_sensitivity,
    bridge.second_derivatives,
    bridge.is_leslie,
    bridge.components,
    bridge.block_form,
    bridge.missing_transitions,
    bridge.unreachable_stages,
    bridge.post_reproductive_stages,
    partial(bridge.transfer_function, change=[0.1, 0.2], of="inertia"),
    partial(bridge.transfer_function, change=0.1, **CELL),
    partial(bridge.inverse_transfer_function, target=[1.5], **CELL),
    partial(bridge.transfer_sensitivity, of="inertia"),
]


def name(call):
    return getattr(call, "func", call).__name__


def flat(result):
    parts = result.values() if isinstance(result, xr.Dataset) else [result]
    return np.concatenate([np.asarray(part, complex).ravel() for part in parts])


@pytest.mark.parametrize("call", CALLS, ids=name)
def test_a_mixed_stack_equals_a_loop(call):
    stack = bridge.Stack([m for key, m in AWKWARD.items() if key != "nearly tied"])
    together = call(stack)
    for i in range(0, len(stack), 2):
        one = together.isel(model=i) if isinstance(together, xr.Dataset) else together[i]
        assert_allclose(flat(one), flat(call(stack[i])), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("call", CALLS, ids=name)
def test_dask(call):
    pytest.importorskip("dask")
    models = random_models(4, 3, seed=6)
    assert_allclose(flat(call(models.chunk(model=3)).compute()), flat(call(models)), atol=1e-12)


def test_reordering_stages_reorders_results():
    models, order = random_models(30, 5, seed=7), [3, 0, 4, 2, 1]
    other = bridge.model(**{x: models[x].values[:, order][:, :, order] for x in "UF"})
    for call in BY_STAGE:
        expected = call(models, start=None).values[:, order]
        assert_allclose(call(other, start=None), expected, rtol=1e-8)
    for call in SCALARS:
        assert_allclose(call(other), call(models), rtol=1e-8)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("m", PUBLISHED)
def test_against_matpopmod(m):
    peer = pytest.importorskip("matpopmod").MPM(S=m["U"].values, F=m["F"].values)
    x = np.arange(1.0, peer.dim + 1)
    assert bridge.entropy_rate(m) == pytest.approx(peer.entropy_rate)
    momentum = peer.population_momentum(x, auto=True)
    assert bridge.population_momentum(m, start=x) == pytest.approx(momentum)
    assert bridge.oscillation_period(m) == pytest.approx(peer.second_order_period, nan_ok=True)
    assert bridge.period(m) == peer.index_of_imprimitivity
    assert_allclose(bridge.post_reproductive_stages(m), peer.postreproductive_classes)
