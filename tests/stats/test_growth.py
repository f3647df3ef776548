import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import ERYTHRONIUM, KILLER_WHALE, LOGGERHEAD, THREE_STAGE, TRILLIUM, rows


def test_three_stage():
    printed(bridge.growth_rate(THREE_STAGE), "1.341957")
    printed(bridge.stable_stage(THREE_STAGE), "0.586085 0.256614 0.157300")
    printed(bridge.reproductive_value(THREE_STAGE), "1 2.68391 4.37845")
    expected = 1.341957 / abs(-0.470978 + 1.04031j)
    assert bridge.damping_ratio(THREE_STAGE) == pytest.approx(expected, rel=1e-5)


def test_trillium():
    printed(bridge.growth_rate(TRILLIUM), "1.02509")
    # The source prints 0.0802407, which makes its sum 1.0000005. popbio too gives 0.0802402.
    printed(bridge.stable_stage(TRILLIUM), "0.401558 0.473981 0.0442208 0.0802402")
    printed(bridge.reproductive_value(TRILLIUM), "1 2.27292 41.3551 116.357")


def test_erythronium():
    printed(bridge.growth_rate(ERYTHRONIUM), "1.0545")
    w = 100 * bridge.stable_stage(ERYTHRONIUM).values
    printed([*w[:11], w[11:].sum()], "20.6 6.6 9.9 12.7 6.6 8.3 5.1 2.6 12.8 4.6 3.8 6.3")


def test_loggerhead_and_its_management():
    A = LOGGERHEAD["A"].values
    hatchlings = A.copy()
    hatchlings[1, 0] = 1
    scenarios = [A, A + LOGGERHEAD["F"].values, hatchlings]
    printed(bridge.growth_rate(scenarios), "0.946422 0.983198 0.966505")


def test_killer_whale():
    printed(bridge.growth_rate(KILLER_WHALE), "1.023809")
    assert bridge.reproductive_value(KILLER_WHALE)[-1] == 0


def test_pre_and_post_breeding_matrices_agree():
    pre = rows("0 0 .6; .4 0 0; 0 .4 .9")
    post = rows("0 0 1.2 2.7; .2 0 0 0; 0 .4 0 0; 0 0 .4 .9")
    printed(bridge.growth_rate(bridge.Stack([pre, post])), "0.996647 0.996647")


def test_singular_eigenvector_matrix():
    v = bridge.reproductive_value(AWKWARD["post-reproductive"])
    assert_allclose(v, [1, 3**0.5 - 1, 0, 0], rtol=1e-14, atol=0)


def test_periodic():
    A = rows("0 4; .5 0")
    assert bridge.growth_rate(A) == pytest.approx(2**0.5, rel=1e-15)
    with pytest.warns(bridge.BridgeWarning, match="imprimitive"):
        assert bridge.damping_ratio(A) == 1


def test_stable_stage_that_is_not_unique():
    assert bridge.growth_rate(np.eye(2)) == 1
    undefined("repeated_growth_rate", bridge.stable_stage, np.eye(2))


def test_tied_classes_in_a_chain_have_vectors_but_no_sensitivity():
    A = rows(".5 0; .3 .5")
    assert bridge.stable_stage(A).tolist() == [0, 1]
    assert bridge.reproductive_value(A).tolist() == [1, 0]
    undefined("repeated_growth_rate", bridge.sensitivity, A)


def test_first_element_zero():
    A = rows(".2 1; 0 1.1")
    undefined("zero_scale", bridge.reproductive_value, A)
    assert bridge.reproductive_value(A, scale="sum").tolist() == [0, 1]
    assert bridge.reproductive_value(A, scale="stable") @ bridge.stable_stage(A) == pytest.approx(1)


def test_eigenvalue_shared_by_classes_keeps_its_digits():
    block = rows(".3 .7; .4 .2")
    A = np.kron(np.eye(3), block) + np.kron(np.eye(3, k=-1), np.ones((2, 2)))
    order = [4, 1, 2, 5, 0, 3]
    expected = (0.5 + 1.13**0.5) / 2
    assert bridge.growth_rate(A[np.ix_(order, order)]) == pytest.approx(expected, rel=1e-15)


def test_damping_ratio_is_infinite_when_the_rest_is_zero():
    assert bridge.damping_ratio(AWKWARD["rank one"]) == np.inf
    # x³ - x² has a defective double zero, which rounding scatters to ±1e-8.
    assert bridge.damping_ratio(rows(".5 .5 .5; .1 .3 .3; .4 .2 .2")) == np.inf
    assert bridge.damping_ratio(rows("1 1e-3; 1e-3 0")) == pytest.approx(1e6, rel=1e-5)


def test_nearly_tied_classes():
    with mpmath.workdps(50):
        A = mpmath.matrix([["0", ".3", "2"], ["1e-10", ".7", "0"], ["0", "0", ".7"]])
        root = max(mpmath.eig(A, right=False), key=abs).real
        expected = [1, float(A[0, 1] / (root - A[1, 1])), float(2 / (root - A[2, 2]))]
    assert_allclose(bridge.reproductive_value(AWKWARD["nearly tied"]), expected, rtol=1e-12)


@pytest.mark.parametrize("density", [0.25, 0.5, 1])
def test_eigenvector_equations_hold_element_by_element(density):
    scale = np.logspace(-6, 6, 6)
    A = random_models(200, 6, seed=1, density=density)["A"].values * scale / scale[:, None]
    root, w = bridge.growth_rate(A)[:, None], bridge.stable_stage(A)
    v = bridge.reproductive_value(A, scale="max")
    assert np.isfinite(w + v).all(axis=1).mean() > 0.9
    assert_allclose(np.einsum("kij,kj->ki", A, w), root * w, rtol=1e-11)
    assert_allclose(np.einsum("ki,kij->kj", v, A), root * v, rtol=1e-11)


def test_growth_per_year():
    assert (
        bridge.growth_rate(bridge.model([[1.1]], projection_interval=0.5), unit="years") == 1.1**2
    )
    undefined("no_interval", bridge.growth_rate, [[1.1]], unit="years")


@pytest.mark.parametrize("n", [8, 12, 40, 100])
@pytest.mark.parametrize("survival", [0.01, 0.3, 0.9])
def test_long_lopsided_cycle(n, survival):
    A = survival * np.eye(n, k=-1)
    A[0, -1] = survival ** (1 - n)
    assert bridge.growth_rate(A) == pytest.approx(1, rel=1e-13)
