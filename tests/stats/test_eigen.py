import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import KILLER_WHALE, THREE_STAGE, TRILLIUM, rows


def nudged(A, h):
    """A with h added to each cell in turn: (n, n, n, n)."""
    n = len(A)
    return A + h * np.eye(n * n).reshape(n, n, n, n)


def test_published_solution():
    found = bridge.spectral_decomposition(THREE_STAGE, start=[1, 0.1, 0.1])
    for values in (found["eigenvalue"], bridge.eigenvalues(THREE_STAGE)):
        printed(values.real, "1.341957 -0.470978 -0.470978")
        printed(values.imag, "0 1.04031 -1.04031")
    printed(found["coefficient"][0].real, "0.868956")
    printed(found["right"][0].real, "0.586085 0.256614 0.157300")


def test_solution_equals_the_projection_wherever_it_is_given():
    A = random_models(300, 5, seed=3, density=0.4)["A"].values
    x = np.arange(1.0, 6)
    found = bridge.spectral_decomposition(A, start=x)
    terms = found["coefficient"][:, None] * found["eigenvalue"][:, None] ** np.arange(6)[:, None]
    given = ~np.isnan(found["coefficient"][:, 0])
    assert 200 < given.sum() < 300
    expected = bridge.project(A, start=x, steps=5)
    assert_allclose((terms @ found["right"])[given], expected[given], atol=1e-8)


@pytest.mark.parametrize("name", ["tied chain", "nilpotent", "post-reproductive"])
def test_no_solution_without_all_eigenvectors(name):
    undefined("defective", lambda m: bridge.spectral_decomposition(m)["right"], AWKWARD[name])


@pytest.mark.parametrize("name", ["identity", "rank one", "badly scaled", "zero", "one stage"])
def test_repeated_or_badly_scaled_is_not_defective(name):
    found = bridge.spectral_decomposition(AWKWARD[name]["A"].values)
    rebuilt = (found["right"].T * found["eigenvalue"]) @ found["left"]
    assert_allclose(rebuilt, AWKWARD[name]["A"], rtol=1e-9, atol=1e-6)


def test_growth_rate_is_first_among_equal_moduli():
    roots = np.exp(2j * np.pi * np.array([0, 1, -1, 2, -2, 3]) / 6)
    assert_allclose(bridge.eigenvalues(np.roll(np.eye(6), 1, axis=0)), roots, atol=1e-14)


def test_many_fold_eigenvalue_is_exact():
    # One class, in which -0.5 is a fivefold eigenvalue with one eigenvector.
    A = np.eye(6, k=-1)
    A[0] = -np.poly([4] + [-0.5] * 5)[1:]
    assert bridge.eigenvalues(A).tolist() == [4] + [-0.5] * 5
    assert bridge.damping_ratio(A) == pytest.approx(8, rel=1e-15)


def test_second_derivative_beside_a_near_tie():
    # λ = (a + d) / 2 + √((a - d)² / 4 + bc), so ∂²λ/∂a∂b = -c(a - d) / (8 (…)^1.5): 0 at a = d.
    found = bridge.second_derivatives([[0.9, 1e-4], [1e-5, 0.9]], to_stage=0, from_stage=1)
    assert found[0, 0] == 0
    assert found[0, 1] == pytest.approx(-(1e-5**2) / 4 / 1e-9**1.5, rel=1e-14)


def test_oscillation_period():
    expected = 2 * np.pi / np.angle(-0.470978 + 1.04031j)
    assert bridge.oscillation_period(THREE_STAGE) == pytest.approx(expected, rel=1e-6)
    assert bridge.oscillation_period(AWKWARD["periodic"]) == 2
    undefined("no_oscillation", bridge.oscillation_period, KILLER_WHALE)
    undefined("no_oscillation", bridge.oscillation_period, AWKWARD["rank one"])
    undefined("one_stage", bridge.oscillation_period, [[2.0]])


@pytest.mark.parametrize("mode", range(3))
def test_eigenvalue_sensitivity_by_finite_differences(mode):
    A = THREE_STAGE["A"].values
    slope = (bridge.eigenvalues(nudged(A, 1e-8)) - bridge.eigenvalues(A))[..., mode] / 1e-8
    assert_allclose(bridge.eigenvalue_sensitivity(A, mode=mode), slope, atol=1e-6)
    assert bridge.eigenvalue_sensitivity(A, mode=mode, proportional=True).sum() == pytest.approx(1)


def test_eigenvalue_sensitivity_needs_only_its_own_eigenvalue_simple():
    m = AWKWARD["post-reproductive"]
    assert np.trace(bridge.eigenvalue_sensitivity(m)) == pytest.approx(1)
    undefined("repeated_eigenvalue", bridge.eigenvalue_sensitivity, m, mode=2)
    undefined("no_such_mode", bridge.eigenvalue_sensitivity, m, mode=4)


@pytest.mark.parametrize(
    "m", [TRILLIUM, KILLER_WHALE, AWKWARD["post-reproductive"], AWKWARD["periodic"]]
)
def test_second_derivatives_by_finite_differences(m):
    A = m["A"].values
    found = bridge.second_derivatives(A)
    slope = (bridge.sensitivity(nudged(A, 1e-9)) - bridge.sensitivity(A)) / 1e-9
    assert_allclose(found, slope, rtol=1e-4, atol=1e-4)
    assert_array_equal(found, found.transpose(2, 3, 0, 1))
    assert_allclose(bridge.second_derivatives(A, to_stage=1, from_stage=0), found[1, 0], atol=1e-14)


def test_eigenvalues_that_nearly_coincide_have_their_derivatives():
    found = bridge.eigenvalue_sensitivity([[1, 0, 0], [0.2, 0.5, 0], [0, 0.3, 0.50004]])
    # u = (0, 0, 1), and v follows from the triangular form.
    assert_allclose(found[:, 2], [0.2 * 7500 / -0.49996, 7500, 1], rtol=1e-12)
    assert not found[:, :2].any()
    # With a and b off the diagonal, λ = 1 + √(ab).
    A = [[1, 1e-10], [1e-10, 1]]
    assert bridge.second_derivatives(A)[0, 1, 0, 1] == pytest.approx(-0.25e10, rel=1e-12)
    time = bridge.convergence_time(A, method="damping")
    assert time == pytest.approx(np.log(100) / 2e-10, rel=1e-12)


def test_second_derivatives_that_are_not_given():
    undefined("repeated_growth_rate", bridge.second_derivatives, np.eye(2))
    with pytest.raises(bridge.BridgeError, match="Choose one cell"):
        bridge.second_derivatives(np.ones((61, 61)))
    with pytest.raises(bridge.BridgeError, match="both"):
        bridge.second_derivatives(rows("1"), to_stage=0)
