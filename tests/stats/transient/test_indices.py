import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import undefined
from tests.published import KILLER_WHALE, LOGGERHEAD, THREE_STAGE, rows, split

DRAWN = random_models(150, 4, seed=5, density=0.5)["A"].values
MODELS = DRAWN[bridge.damping_ratio(DRAWN) > 1.05]
SIZES = bridge.project(MODELS, start=None, steps=800, total=True, relative=True)


def test_indices_are_read_off_a_long_projection():
    for statistic, expected in [
        (bridge.reactivity, SIZES[:, :, 1]),
        (bridge.inertia, SIZES[:, :, -1]),
        (bridge.maximal_amplification, SIZES.max(axis=2)),
        (bridge.maximal_attenuation, SIZES.min(axis=2)),
    ]:
        assert_allclose(statistic(MODELS, start=None), expected, rtol=1e-9, atol=1e-12)
        assert_allclose(statistic(MODELS, start=2), expected[:, 2], rtol=1e-9, atol=1e-12)
    mixed = np.array([0.25, 0, 0.5, 0.25]) @ SIZES
    assert_allclose(bridge.maximal_amplification(MODELS, start=[1, 0, 2, 1]), mixed.max(axis=1))


@pytest.mark.parametrize("statistic", [bridge.maximal_amplification, bridge.maximal_attenuation])
def test_the_reported_step_and_stage_attain_the_bound(statistic):
    step, stage = (statistic(MODELS, report=report) for report in ("step", "stage"))
    found = SIZES[np.arange(len(MODELS)), stage, np.minimum(step, 800).astype(int)]
    assert_allclose(statistic(MODELS), found, rtol=1e-8, atol=1e-12)


def test_bounds_are_nested():
    chain = [
        bridge.maximal_attenuation(MODELS),
        bridge.kreiss_bound(MODELS, bound="lower"),
        bridge.inertia(MODELS, bound="lower"),
        np.ones(len(MODELS)),
        bridge.inertia(MODELS),
        bridge.kreiss_bound(MODELS),
        bridge.maximal_amplification(MODELS),
    ]
    assert (np.diff(chain, axis=0) >= -1e-9).all()


def test_extreme_that_is_a_limit():
    # The size from the second stage climbs to 1.5, and takes some 100,000 steps over it.
    A = rows("1 3e-4; 0 .9998")
    assert bridge.maximal_amplification(A) == pytest.approx(1.5)
    assert bridge.maximal_amplification(A, report="step") == np.inf
    undefined("beyond_max_steps", bridge.maximal_amplification, LOGGERHEAD, max_steps=2)
    assert bridge.maximal_attenuation(KILLER_WHALE) == 0
    assert bridge.maximal_attenuation(KILLER_WHALE, report="step") == np.inf


def test_limit_that_is_reached():
    assert bridge.maximal_amplification(AWKWARD["rank one"], report="step") == 1
    assert bridge.maximal_attenuation(AWKWARD["post-reproductive"], start=2, report="step") == 2


def test_a_start_that_never_amplifies():
    assert bridge.maximal_amplification(THREE_STAGE, start=0) == 1
    assert bridge.maximal_amplification(THREE_STAGE, start=0, report="step") == 0


@pytest.mark.parametrize("theta", [1, 1.3])
@pytest.mark.parametrize(("bound", "sign"), [("upper", 1), ("lower", -1)])
def test_kreiss_bound_against_a_dense_search(bound, sign, theta):
    A = MODELS[:25] / bridge.growth_rate(MODELS[:25])[:, None, None]
    gap = np.geomspace(1e-7, 1e7, 1500)[:, None, None, None]
    curves = sign * (gap * np.linalg.inv((theta + gap) * np.eye(4) - A)).sum(axis=2)
    found = sign * bridge.kreiss_bound(A, bound=bound, theta=theta)
    assert_allclose(found, curves.max(axis=(0, 2)), rtol=1e-4, atol=1e-5)
    assert (found >= curves.max(axis=(0, 2)) - 1e-7).all()


def test_kreiss_bound_in_closed_form():
    # From the second stage the sizes are 1, 4, 0, …, so the curve is (1 - 1/r)(1 + 4/r).
    A = rows("1 0 0; 0 0 0; 0 4 0")
    assert bridge.kreiss_bound(A) == pytest.approx(25 / 16, rel=1e-12)
    assert bridge.kreiss_bound(A, report="r") == pytest.approx(8 / 3, rel=1e-6)


def test_momentum_is_the_end_of_the_stationary_projection():
    U, F = LOGGERHEAD["U"].values, LOGGERHEAD["F"].values
    stationary = U + F / bridge.net_reproductive_rate(LOGGERHEAD)
    start = bridge.stable_stage(LOGGERHEAD).values
    end = bridge.project(stationary, start=start, steps=500, total=True)[-1]
    assert bridge.population_momentum(LOGGERHEAD) == pytest.approx(end)
    assert bridge.population_momentum(AWKWARD["stationary"]) == pytest.approx(1)
    undefined("no_reproduction", bridge.population_momentum, AWKWARD["never matures"])
    undefined("immortal", bridge.population_momentum, split(".5 0; .1 1.2", "1 0; 0 0"))


@pytest.mark.parametrize(
    "statistic", [bridge.inertia, bridge.maximal_amplification, bridge.convergence_time]
)
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("periodic", "imprimitive"),
        ("zero", "nilpotent"),
        ("tied chain", "repeated_growth_rate"),
        ("missing survival", "missing"),
    ],
)
def test_what_never_settles_is_undefined(statistic, name, reason):
    undefined(reason, statistic, AWKWARD[name])


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        (bridge.inertia, {"start": 0, "bound": "lower"}, "not both"),
        (bridge.maximal_attenuation, {"start": 0, "report": "stage"}, "leave out start"),
        (bridge.kreiss_bound, {"theta": 0.5}, "at least 1"),
        (bridge.reactivity, {"start": "egg"}, "no such stage"),
    ],
)
def test_bad_calls(statistic, options, message):
    with pytest.raises(bridge.BridgeError, match=message):
        statistic(THREE_STAGE, **options)
