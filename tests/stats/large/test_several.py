"""Comparisons and simulations of large sparse models give what they give of dense ones."""

import numpy as np
import pytest
import xarray as xr
from scipy import sparse

import bridge
from tests.stats.large import shapes

pytestmark = pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")

N = 230
MARKOV = [[0.8, 0.3, 0.1], [0.1, 0.6, 0.2], [0.1, 0.1, 0.7]]


def dense(model):
    return bridge.model(**{name: bridge.to_scipy(model, name).toarray() for name in "UF"})


def both(models):
    return bridge.Stack(models), bridge.Stack([dense(model) for model in models])


YEARS = both([shapes.random_graph(N, seed, per_column=5) for seed in range(4)])


def same(function, stacks=YEARS, count=None, **options):
    found, expected = (function(stack[:count], **options) for stack in stacks)
    xr.testing.assert_allclose(found.as_numpy(), expected, rtol=1e-9, atol=1e-14)
    return found


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reference": 1, "baseline": "reference"},
        {"reference": shapes.random_graph(N, 9)},
        {"reference": dense(shapes.random_graph(N, 9))},
        {"by": {"site": list("abab")}, "reference": "b"},
        {"by": {"site": list("abab"), "year": [1, 1, 2, 2]}},
        {"design": "regression", "by": {"rain": [1, 3, 2, 5]}},
    ],
)
def test_ltre(options):
    same(bridge.ltre, **options)


def test_ltre_with_an_unusable_model():
    broken = shapes.random_graph(N).copy(deep=True)
    broken = bridge.model(U=-bridge.to_scipy(broken, "U"), F=bridge.to_scipy(broken, "F"))
    found = same(bridge.ltre, both([shapes.random_graph(N), broken, shapes.leslie(N)]), reference=0)
    assert np.isnan(found["explained"].values).tolist() == [False, True, False]


@pytest.mark.parametrize(
    "options",
    [
        {"weights": [1, 0, 2]},
        {"transitions": MARKOV},
        {"sequence": [0, 2, 1, 1]},
        {"sequence": [0, 2, 1, 1], "initial": np.arange(N)},
    ],
)
def test_stochastic_growth(options):
    found = same(bridge.stochastic_growth_rate, count=3, steps=1000, rng=1, **options)
    assert np.isfinite(found.to_dataarray().drop_sel(variable="standard_error")[:1]).all()


def test_a_sequence_of_cycles_whose_product_never_settles():
    cycles = both([shapes.cycle(np.linspace(0.9, top, N)) for top in (1, 1.2)])
    same(bridge.stochastic_growth_rate, cycles, sequence=[0, 1, 1])


def test_environments_that_can_leave_nobody():
    ring = bridge.to_scipy(shapes.cycle(np.ones(N)))
    halves = [ring * (np.arange(N) % 2 == odd) for odd in (0, 1)]
    stacks = both([bridge.model(U=half, F=sparse.csr_array((N, N))) for half in halves])
    assert same(bridge.stochastic_growth_rate, stacks)["log_growth_rate"] == -np.inf


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"demographic": True},
        {"demographic": True, "birth_variance": "single"},
        {"capacity": 500, "density": "ricker"},
        {"capacity": 500, "density": "beverton_holt", "crowded": "reproduction"},
    ],
)
def test_simulate(options):
    same(bridge.simulate, count=2, initial=300, steps=3, runs=20, rng=1, **options)


def test_too_many_stages_to_be_dense():
    n = 4200
    years = [shapes.random_graph(n, seed, per_column=4) for seed in range(2)]
    found = bridge.ltre(years[0], reference=years[1])
    assert bridge.to_scipy(found["contribution"]).nnz <= 8 * n
    assert bridge.to_scipy(found["contribution"]).sum() == pytest.approx(float(found["explained"]))
    assert bridge.simulate(years, initial=np.ones(n), steps=2, runs=4, rng=1)["mean"][0] == n
    with pytest.raises(bridge.BridgeError, match="at most runs=31956"):
        bridge.simulate(years, initial=100, runs=50_000)
    with pytest.raises(bridge.BridgeError, match="A random LTRE needs every cell"):
        bridge.ltre(years, design="random")
    with pytest.raises(bridge.BridgeError, match="periodic_growth needs every cell"):
        bridge.periodic_growth(years)
