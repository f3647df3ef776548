"""Density dependence by rules, on cases with known answers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import bridge
from bridge import BridgeError, BridgeWarning

U = np.array([[0.1, 0, 0], [0.3, 0.4, 0.1], [0, 0.25, 0.6]])
F = np.array([[0, 2, 9], [0, 0, 0], [0, 0, 0]])
PLANT = bridge.model(U=U, F=F, stages=["seed", "small", "large"])
RICKER = {"form": "ricker", "beta": 0.01}
MIXED = [
    RICKER | {"crowded": "reproduction", "from_stage": "large", "delay": 2},
    {"form": "beverton_holt", "beta": 0.02, "to_stage": "seed", "stage_weights": {"large": 1}},
    {"form": lambda N: 1 / (1 + N / 900), "crowded": "survival", "from_stage": ["seed", "small"]},
]


def by_hand(start, steps):
    x = [np.array(start, float)]
    for t in range(steps):
        u, f = U.copy(), F * 1.0
        f[:, 2] *= np.exp(-0.01 * x[max(t - 2, 0)].sum())
        u[:, :2] /= 1 + x[t].sum() / 900
        A = u + f
        A[0] /= 1 + 0.02 * x[t][2]
        x.append(A @ x[t])
    return np.array(x)


def test_overlapping_rules_multiply_in_projection_and_simulation():
    expected, options = by_hand([50, 20, 9], 30), {"steps": 30, "density": MIXED}
    assert_allclose(bridge.project(PLANT, start=[50, 20, 9], **options), expected)
    found = bridge.simulate(PLANT, initial=[50, 20, 9], runs=2, **options)
    assert_allclose(found["stage_mean"], expected)


@pytest.mark.parametrize("variance", [None, F * 2])
def test_individuals_have_the_same_means(variance):
    options = {"demographic": True, "birth_variance": variance, "density": MIXED, "rng": 1}
    found = bridge.simulate(PLANT, initial=[50, 20, 9], steps=1, runs=20_000, **options)
    assert_allclose(found["final"].mean("run"), by_hand([50, 20, 9], 1)[1], rtol=0.01)
    assert not (found["final"] % 1).any()


def test_each_model_of_a_stack_has_its_own_stages():
    stack = bridge.Stack([PLANT, PLANT.isel(to_stage=[2, 0, 1], from_stage=[2, 0, 1])])
    found = bridge.project(stack, start={"large": 9}, steps=8, total=True, density=MIXED)
    assert_allclose(found, [by_hand([0, 0, 9], 8).sum(axis=1)] * 2)
    assert_allclose(*bridge.equilibrium(stack, density=MIXED)["abundance"])


@pytest.mark.parametrize(
    ("growth", "rule", "abundance", "multiplier"),
    [
        (math.exp(1.9), RICKER, 190, 0.9),
        (math.exp(2.1), RICKER, 210, 1.1),
        # With a delay of one step the eigenvalues solve z² − z + r = 0.
        (math.exp(0.9), RICKER | {"delay": 1}, 90, 0.9**0.5),
        (math.exp(1.1), RICKER | {"delay": 1}, 110, 1.1**0.5),
        (5, {"form": "beverton_holt", "beta": 0.01}, 400, 0.2),
        (3.2, {"form": "logistic", "capacity": 100}, 68.75, 1.2),
        (2, {"form": "usher", "alpha": 0.01, "beta": -1}, 100, 0.5),
        (2, {"form": lambda N: math.exp(-N / 100)}, 100 * math.log(2), 1 - math.log(2)),
    ],
)
def test_maps_of_one_stage(growth, rule, abundance, multiplier):
    found = bridge.equilibrium([[growth]], density=rule)
    assert_allclose([found["abundance"], found["multiplier"]], [abundance, multiplier], rtol=1e-7)
    assert found["stable"] == (multiplier < 1)


@pytest.mark.parametrize("delay", [1, 2, 5])
def test_levin_and_mays_limit_of_stability(delay):
    r = 2 * math.cos(delay * math.pi / (2 * delay + 1))
    found = bridge.equilibrium([[math.exp(r)]], density=RICKER | {"delay": delay})
    assert_allclose([found["multiplier"], found["period"]], [1, 4 * delay + 2], rtol=1e-7)


def test_a_projection_settles_there_at_that_rate():
    found, x = bridge.equilibrium(PLANT, density=MIXED), by_hand([50, 20, 9], 400)
    assert_allclose(found["numbers"], x[-1], rtol=1e-9)
    gaps = np.abs(x - x[-1]).sum(axis=1)
    assert_allclose((gaps[60:80].max() / gaps[20:40].max()) ** (1 / 40), found["multiplier"], 0.02)


def test_large_sparse_models_give_what_dense_ones_do():
    n = 210
    U, F = np.eye(n, k=-1) * 0.7 + np.eye(n) * 0.2, np.outer(np.arange(n) == 0, np.arange(n) > 0)
    held = bridge.model(U=sparse.csr_array(U), F=sparse.csr_array(F * 2.0))
    rule = RICKER | {"crowded": "reproduction", "delay": 3}
    ours, dense = (bridge.equilibrium(m, density=rule) for m in (held, bridge.model(U=U, F=F * 2)))
    for name in ("abundance", "multiplier", "period"):
        assert_allclose(ours[name], dense[name], rtol=1e-6)
    x = bridge.project(held, start=ours["numbers"], steps=3, total=True, density=rule)
    assert_allclose(x, float(ours["abundance"]))


def test_an_allee_effect_has_two_equilibria():
    with pytest.warns(BridgeWarning, match="several_equilibria"):
        found = bridge.equilibrium([[1]], density={"form": lambda N: 50 * N / (400 + N**2)})
    assert_allclose([found["abundance"], found["multiplier"]], [40, 0.4])


def test_without_an_equilibrium_above_zero():
    with pytest.warns(BridgeWarning, match="declining"):
        found = bridge.equilibrium([[0.8]], density=RICKER)
    assert (found["abundance"], found["multiplier"], found["stable"]) == (0, 0.8, 1)
    with pytest.warns(BridgeWarning, match="no_equilibrium"):
        found = bridge.equilibrium([[1.1, 1], [0.2, 0.5]], density=RICKER | {"to_stage": 1})
    assert np.isnan([found["abundance"], found["stable"]]).all()


def test_survival_above_one_is_said():
    rule = RICKER | {"alpha": 1.5, "beta": 1e-5, "crowded": "survival"}
    with pytest.warns(BridgeWarning, match="raised_survival"):
        bridge.project(PLANT, start=[1, 1, 1], steps=2, density=rule)
    with pytest.warns(BridgeWarning, match="raised_survival"):
        bridge.simulate(PLANT, initial=[1, 1, 1], steps=2, runs=2, density=rule)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        ({"beta": 1}, "must be a rule"),
        ({"form": "ricker"}, "needs beta"),
        ({"form": "Riker", "beta": 1}, "must be one of"),
        (RICKER | {"time_delay": 1}, "no use for 'time_delay'"),
        (RICKER | {"beta": -1}, "at least 0"),
        (RICKER | {"delay": 0.5}, "whole number"),
        (RICKER | {"to_stage": "adult"}, "does not fit"),
        (RICKER | {"to_stage": []}, "some stage"),
        (RICKER | {"stage_weights": 1}, "for each stage"),
        ({"form": lambda N: 1 - N}, "factor of 0 or more"),
    ],
)
def test_refusals(density, message):
    with pytest.raises(BridgeError, match=message):
        bridge.simulate(PLANT, initial=[5, 5, 5], runs=2, density=density)
