import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from bridge import BridgeError, BridgeWarning
from bridge import stochastic_growth_rate as growth
from bridge.stack.align import unlabelled
from bridge.stats.stochastic import long_run, source
from bridge.stats.stochastic.order import order_of

# Akamine (2010)
A = np.array([[[0, 2], [0.2, 0.8]], [[0, 0], [0.2, 0.8]]])
# The printed 2.8571 is 20/7, which the published products need in full.
B = np.array([[[0.25, 20 / 7], [0.25, 0]], [[0.8375, 0.1525], [1, 0]]])
C = np.array([[[0.1, 3], [0.2, 0]], [[0.2, 0.2], [1, 0]]])
UP_AND_DOWN = np.array([[[0, 2], [0, 0]], [[0, 0], [3, 0]]])
STICKY = np.array([[0.95, 0.1], [0.05, 0.9]])
SWAP = [[0, 1], [1, 0]]


def assert_near(found, truth, slack=0):
    assert abs(found.log_growth_rate - truth) <= 4 * found.standard_error + slack


def rank_one(P):
    """A_e = u_e v_eᵀ grows by v_next·u_now, so log λs is known exactly."""
    u, v = np.array([[1, 0.1], [0.2, 2]]), np.array([[0.9, 0.1], [1.5, 0.7]])
    shares = np.linalg.matrix_power(P, 4096)[:, 0]
    return u[:, :, None] * v[:, None, :], (P * shares * np.log(v @ u.T)).sum()


@pytest.mark.parametrize(
    ("pair", "mean", "truth"), [(A, 1, -0.0154), (B, 1.27906, 0.1954), (C, 1.05766, -0.1024)]
)
def test_published_values(pair, mean, truth):
    found = growth(pair, steps=1e6, rng=1)
    assert found.standard_error < 5e-4
    assert_near(found, truth, slack=3e-4)
    assert_allclose(found.mean_matrix_growth_rate, mean, atol=1e-5)


@pytest.mark.parametrize("P", [STICKY, np.array([[0.1, 0.8], [0.9, 0.2]])])
def test_intervals_cover_under_autocorrelation(P):
    pair, truth = rank_one(P)
    found = [growth(pair, transitions=P, steps=5000, rng=seed) for seed in range(150)]
    z = np.array([(f.log_growth_rate.item() - truth) / f.standard_error.item() for f in found])
    assert 0.9 <= (abs(z) < 1.96).mean() <= 0.99
    assert abs(z.mean()) < 0.3


def test_the_error_of_a_sequence_covers_under_autocorrelation():
    generator, z = np.random.default_rng(1), []
    for _ in range(100):
        sequence = (generator.random(900) < 0.15).cumsum() % 2
        found = growth([[[0.5]], [[2.0]]], sequence=sequence)
        z.append(found.log_growth_rate.item() / found.standard_error.item())
    assert 0.87 <= (np.abs(z) < 1.96).mean() <= 0.99


def test_an_environment_too_rare_to_be_drawn_is_in_the_error():
    M = np.array([[0.5, 2], [0.25, 0]])
    found = growth([M, M / 1000], weights=[1 - 1e-6, 1e-6], steps=10_000, rng=1)
    assert_near(found, 1e-6 * np.log(1e-3))


def test_the_chain_is_read_by_columns():
    three = np.random.default_rng(0).random((3, 3, 3)) ** 4
    cycle = np.roll(np.eye(3), 1, axis=0)
    forward, back = (
        np.log(bridge.growth_rate(M[2] @ M[1] @ M[0])) / 3 for M in (three, three[::-1])
    )
    assert abs(forward - back) > 0.01
    assert_near(growth(three, transitions=cycle, rng=1), forward, 1e-6)
    assert_allclose(growth(three, sequence=[0, 1, 2]).log_growth_rate, forward)
    with pytest.raises(BridgeError, match="transpose it"):
        growth(C, transitions=STICKY.T)


def test_scalars_are_exact_and_rare_switches_keep_their_shares():
    P = [[1 - 1e-13, 3e-13], [1e-13, 1 - 3e-13]]
    for order in ({"weights": [3, 1]}, {"transitions": P}):
        found = growth([[[2.0]], [[0.1]]], **order)
        assert_allclose(found.log_growth_rate, 0.75 * np.log(2) + 0.25 * np.log(0.1))
        assert found.standard_error == 0


def test_the_stationary_shares_of_a_larger_chain():
    P = np.random.default_rng(2).dirichlet(np.ones(5), 5).T
    values = np.arange(1.0, 6)
    found = growth(values[:, None, None], transitions=P)
    assert_allclose(found.mean_matrix_growth_rate, values @ np.linalg.matrix_power(P, 200)[:, 0])


@pytest.mark.parametrize("P", [None, STICKY, np.array([[0.1, 0.8], [0.9, 0.2]])])
def test_the_approximation_is_right_to_second_order(P):
    M, H = np.array([[0.1, 3], [0.3, 0.2]]), np.array([[0, 1], [-0.2, 0.1]])
    found = growth([M + H / 20, M - H / 20], transitions=P, steps=2e6, rng=1)
    loss = np.log(found.mean_matrix_growth_rate) - found.log_growth_rate
    assert abs(loss) > 20 * found.standard_error
    assert_near(found, found.approximation, 0.03 * abs(loss))


def test_products_that_vanish():
    for order in ({}, {"weights": [1, 1e-12]}, {"sequence": [0, 0, 1]}, {"transitions": STICKY}):
        with pytest.warns(BridgeWarning, match="vanishing"):
            assert growth(UP_AND_DOWN, rng=1, **order).log_growth_rate == -np.inf
    rare = growth([*C, np.zeros((2, 2))], weights=[1, 1, 1e-12], rng=1)
    assert rare.log_growth_rate == -np.inf
    assert_near(growth(UP_AND_DOWN, transitions=SWAP, rng=1), np.log(6) / 2, 1e-12)


def test_vanishing_agrees_with_trying_every_short_product():
    generator, seen = np.random.default_rng(3), set()
    for _ in range(25):
        pair = generator.random((2, 3, 3)) * (generator.random((2, 3, 3)) < 0.35)
        words = itertools.product(pair, repeat=7)
        mortal = any(not np.linalg.multi_dot(word).any() for word in words)
        seen.add(mortal)
        assert (
            long_run.vanishes(source.Chosen({"A": pair}, order_of(unlabelled("models", 2))))
            == mortal
        )
    assert seen == {True, False}


def test_a_reducible_set_grows_like_its_fastest_class_however_close():
    # The first stage has the larger mean, and the second the larger λs.
    pair = [[[2, 0], [1, 1.001]], [[0.5, 0], [1, 1.001]]]
    with pytest.warns(BridgeWarning, match="reducible"):
        found = growth(pair, rng=1)
    assert_allclose([found.log_growth_rate, found.mean_matrix_growth_rate], [np.log(1.001), 1.25])


def test_a_life_cycle_with_a_period_has_no_bias():
    pair = np.array([[[0, 9], [0.1, 0]], [[0, 0.5], [0.9, 0]]])
    found = growth(pair, rng=1)
    assert found.standard_error < 0.005
    assert_near(found, np.log(9 * 0.1 * 0.5 * 0.9) / 4)


def test_lines_that_never_mix_are_flagged_and_covered(monkeypatch):
    monkeypatch.setattr(long_run, "burn_in_limit", lambda n: 4000)
    with pytest.warns(BridgeWarning, match="slow_mixing"):
        found = growth([np.diag([4, 0.25]), SWAP], steps=20_000, rng=1)
    assert abs(found.log_growth_rate) < 2 * found.standard_error


def test_a_slow_transient_leaves_no_bias():
    M = np.array([[0.999, 1e-4], [1e-3, 0.99]])
    D = np.diag([1, 0.999])
    pair = [M @ D, M @ np.linalg.inv(D)]
    exact = np.log(bridge.growth_rate(pair[1] @ pair[0])) / 2
    assert_near(growth(pair, transitions=SWAP, steps=1024, rng=1), exact, 1e-8)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_no_overflow(scale):
    for order in ({}, {"sequence": [0, 1, 1] * 500}):
        usual, scaled = (growth(C * s, rng=1, **order).log_growth_rate for s in (1, scale))
        assert_allclose(scaled - np.log(scale), usual, atol=1e-9)


@pytest.mark.parametrize(("k", "n"), [(30, 6), (3, 60)])
def test_each_way_of_multiplying_gives_the_same(k, n):
    generator = np.random.default_rng(1)
    M, scales = generator.random((n, n)), generator.lognormal(size=k)
    found = growth(M * scales[:, None, None], steps=2000, rng=1)
    assert_allclose(found.log_growth_rate, np.log(bridge.growth_rate(M) * scales).mean())


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (bridge.model(A=[[np.nan, 1], [1, 0]]), "missing"),
        (bridge.model(A=[[-0.1, 1], [1, 0]]), "negative"),
        (bridge.model(U=[[0.1, 0], [0.5, 0.5]]), "no_fecundity"),
    ],
)
@pytest.mark.parametrize(
    "analyse",
    [
        growth,
        bridge.stochastic_sensitivity,
        bridge.periodic_growth,
        lambda models: bridge.product_growth_rates(models, length=2),
        lambda models: bridge.simulate(models, initial=[5, 5]),
    ],
)
def test_an_unusable_matrix_gives_no_number(analyse, bad, reason):
    good = bridge.model(A=C[0], F=[[0, 3], [0, 0]])
    with pytest.warns(BridgeWarning, match=f"undefined: {reason}"):
        found = analyse([good, bad])
    assert all(values.isnull().all() for values in found.values())


def test_an_unusable_matrix_that_cannot_occur_does_no_harm():
    found = growth([C[0], np.full((2, 2), np.nan)], weights=[1, 0])
    assert_allclose(found.log_growth_rate, np.log(bridge.growth_rate(C[0])))


def test_every_kind_of_input_and_label():
    expected = growth(C, weights=[1, 3], rng=1)
    models = [bridge.model(A=M) for M in C]
    years = xr.DataArray(C, {"year": [1990, 1991]}, ("year", "to_stage", "from_stage"))
    for given, weights in [
        (models, [1, 3]),
        (bridge.Stack(models), [0.25, 0.75]),
        ({"wet": C[0], "dry": C[1]}, {"dry": 3, "wet": 1}),
        (years.chunk(year=1), pd.Series({1991: 3, 1990: 1})),
    ]:
        xr.testing.assert_identical(growth(given, weights=weights, rng=1), expected)
    named = growth({"wet": C[0], "dry": C[1]}, sequence=["dry", "dry", "wet"])
    xr.testing.assert_identical(named, growth(C, sequence=[1, 1, 0]))


def test_other_dimensions_are_separate_populations():
    sets = np.array([A, C, A * np.nan]).swapaxes(0, 1)
    given = xr.DataArray(sets, {"site": list("acx")}, ("year", "site", "to_stage", "from_stage"))
    with pytest.warns(BridgeWarning, match="missing 1"):
        found = growth(given, dim="year", rng=1)
    xr.testing.assert_identical(found.sel(site="c", drop=True), growth(C, rng=1))
    assert found.log_growth_rate.isnull().values.tolist() == [False, False, True]
    with pytest.raises(BridgeError, match="dim="):
        growth(given)


def test_models_that_do_not_belong_together():
    with pytest.raises(BridgeError, match="from 1 to 2 stages"):
        growth(bridge.Stack([C[0], [[1.0]]]))
    with pytest.raises(BridgeError, match="has 'c' and lacks 'a'"):
        growth([bridge.model(A=C[0], stages=list(names)) for names in ("ab", "bc")])
    for column, values, said in [
        ("MatrixComposite", ["Mean", "Individual"], "MatrixComposite"),
        ("ProjectionInterval", [1, 5], "from 1 to 5 years"),
    ]:
        with pytest.warns(BridgeWarning, match=said):
            growth(bridge.Stack(C, {column: values}), steps=1000)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"weights": [1]}, "2 numbers"),
        ({"weights": [1, -1]}, "at least 0"),
        ({"weights": [0, 0]}, "not all zero"),
        ({"weights": {"a": 1, 0: 1}}, "has 'a' and lacks 1"),
        ({"weights": [1, 1], "sequence": [0]}, "only one"),
        ({"sequence": [1, 2]}, "holds 2"),
        ({"sequence": [0.5]}, "holds 0.5"),
        ({"sequence": []}, "at least one"),
        ({"transitions": np.eye(2)}, "never left"),
        ({"transitions": np.eye(3)}, "shape"),
        ({"initial": [1, 1]}, "goes with a sequence"),
        ({"steps": 10}, "from 1000"),
    ],
)
def test_malformed_calls(options, said):
    with pytest.raises(BridgeError, match=said):
        growth(C, **options)


def test_replicates_of_one_model_do_not_pass_for_years():
    plant = bridge.model(U=[[0.1, 0], [0.4, 0.6]], F=[[0, 0.8], [0, 0]])
    replicates = bridge.resample(plant, individuals=[30, 30], replicates=4, rng=1)
    options = {"initial": [10, 10], "steps": 5, "runs": 3, "rng": 1}
    with pytest.warns(bridge.BridgeWarning, match="replicates are taken as environments"):
        mixed = bridge.simulate(replicates, **options)
    assert mixed.identical(bridge.simulate(replicates, dim="replicate", **options))

    each = bridge.simulate(replicates, dim="model", **options)
    expected = (np.linalg.matrix_power(replicates["A"].values, 5) @ [10, 10]).sum(axis=1)
    np.testing.assert_allclose(each["mean"].sel(time=5), expected)


def test_replicates_in_a_stack_do_not_pass_for_years():
    saved = bridge.Stack([[[0.5]], [[0.7]]]).assign(replicate=[0, 1])
    with pytest.warns(bridge.BridgeWarning, match="one value of replicate at a time"):
        bridge.stochastic_growth_rate(saved, rng=1)
