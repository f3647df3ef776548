"""Large models of shapes that defeat one method or another, against formulas and dense algebra."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import bridge
from bridge.stats.numerics.large import spectrum
from tests.checks import undefined
from tests.stats.large import shapes

pytestmark = pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_STAGES", "100")


SHAPES = {
    "Leslie": lambda: shapes.leslie(210),
    "random": lambda: shapes.random_graph(210),
    "patchy": lambda: shapes.patchy_line(210),
    "tail": lambda: shapes.graph_with_a_tail(210),
    "periodic": lambda: shapes.age_by_stage(7, 30),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_against_numpy(shape, never_dense):
    model = SHAPES[shape]()
    A, U, F = (bridge.to_scipy(model, name).toarray() for name in "AUF")
    N, moduli = np.linalg.inv(np.eye(len(A)) - U), np.sort(np.abs(np.linalg.eigvals(A)))
    row, w = bridge.summary(model).iloc[0], bridge.stable_stage(model).values
    assert_allclose(A @ w, row.growth_rate * w, rtol=1e-12)
    assert_allclose(row.growth_rate, moduli[-1], rtol=1e-11)
    assert_allclose(row.damping_ratio, moduli[-1] / moduli[-2], rtol=1e-7)
    assert_allclose(row.life_expectancy, N[:, 0].sum(), rtol=1e-11)
    assert_allclose(row.net_reproductive_rate, np.abs(np.linalg.eigvals(F @ N)).max(), rtol=1e-10)


def test_a_long_cycle():
    weights = np.random.default_rng(1).uniform(0.99, 1, n := 20_000)
    model, lx = shapes.cycle(weights), np.r_[1, weights[:-1].cumprod()]
    assert_allclose(bridge.growth_rate(model), np.exp(np.log(weights).mean()), rtol=1e-14)
    assert_allclose(bridge.to_scipy(bridge.elasticity(model)).data, np.full(n, 1 / n), rtol=1e-9)
    assert_allclose(bridge.life_expectancy(model), lx.sum(), rtol=1e-12)
    assert_allclose(bridge.generation_time(model), n, rtol=1e-10)
    assert bridge.period(model) == n


def test_vectors_that_span_more_than_a_float():
    model = shapes.cycle(np.repeat([0.25, 1], 2500))
    assert_allclose(bridge.growth_rate(model), 0.5, rtol=1e-14)
    assert_allclose(bridge.stable_stage(model, scale="first")[:3], [1, 0.5, 0.25], rtol=1e-11)
    undefined("numerical", bridge.elasticity_growth, model)


def test_a_graph_that_defeats_both_elimination_and_arnoldi():
    A = bridge.to_scipy(shapes.graph_with_a_tail(4400))
    w = bridge.stable_stage(A)
    assert_allclose(A @ w, bridge.growth_rate(A) * w, rtol=1e-12)


@pytest.mark.parametrize("apart", [False, True])
def test_twin_patches_that_barely_mix(apart, never_dense):
    """Any mix of the two closes the bounds on λ, and only one is the stable stage."""
    one = bridge.to_scipy(shapes.random_graph(600))
    links = shapes.cells([0, 600], [600, 0], [4e-15, 1e-15], 1200) * (not apart)
    A = sparse.block_diag([one, one]) + links
    assert_allclose(bridge.growth_rate(A), bridge.growth_rate(one), rtol=1e-13)
    undefined("repeated_growth_rate" if apart else "numerical", bridge.stable_stage, A)


def test_what_no_method_solves_is_undefined_and_spares_the_rest(never_dense, monkeypatch):
    monkeypatch.setattr(spectrum, "perron", lambda B: None)
    table = bridge.summary([shapes.leslie(210), shapes.leslie(30)])
    assert table["growth_rate"].isna().tolist() == [True, False]
    assert table["ergodic"].isna().tolist() == [True, False]
    assert table["life_expectancy"].notna().all()
    assert "numerical" in table["notes"][0]


def test_a_dense_kernel():
    model = shapes.kernel(210)
    values = np.sort(np.abs(np.linalg.eigvals(model["A"].values)))
    assert_allclose(bridge.growth_rate(model), values[-1], rtol=1e-12)
    assert_allclose(bridge.damping_ratio(model), values[-1] / values[-2], rtol=1e-8)
    assert_allclose(np.abs(bridge.eigenvalues(model)[:2]), values[:-3:-1], rtol=1e-8)
    N = bridge.fundamental_matrix(model).values
    assert_allclose(bridge.life_expectancy(model), N[:, 0].sum(), rtol=1e-12)


def test_what_needs_every_cell():
    small, large = shapes.leslie(210), shapes.ladder(100_000)
    assert (bridge.sensitivity(small).values > 0).all()
    assert bridge.elasticity(small, to="U").shape == (210, 210)
    for refused in (bridge.eigenvalues, bridge.fundamental_matrix, bridge.scale_growth_rate):
        with pytest.raises(bridge.BridgeError, match=r"needs every cell.*MPM_BRIDGE_MAX_STAGES"):
            refused(large)
    with pytest.raises(bridge.BridgeError, match="elasticity with these options"):
        bridge.elasticity(large, to="vital_rates")
    with pytest.raises(bridge.BridgeError, match="once for each stage"):
        bridge.life_expectancy(large, start=None)


def test_sensitivity_on_the_pattern(never_dense):
    A = bridge.to_scipy(shapes.random_graph(210))
    with pytest.warns(bridge.BridgeWarning, match="filled_cells_only"):
        found = bridge.sensitivity(A)
    assert_allclose(found.toarray(), bridge.sensitivity(A.toarray()) * (A != 0).toarray())


def test_small_models_load_no_scipy():
    code = "import bridge, sys; bridge.summary(bridge.example()); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-Wignore", "-c", code]).strip() == b"False"


def test_lefko3s_historical_models(shared):
    folder = shared / "data" / "lefko3"
    rows = (line.split("\t") for line in (folder / "expected.tsv").read_text().splitlines())
    expected = {row[0]: row[3] for row in rows}
    for name in ("big_cyp_fn_hist_2500_one.rds", "lath_fn_hist_sparse.rds"):
        found = bridge.growth_rate(bridge.read(folder / name))
        assert_allclose(found, np.array(expected[name].split(","), float), rtol=1e-11)
