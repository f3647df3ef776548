"""The simulations against R's: recorded on the project's models, and live on R's own data.

Random results must agree within 4 standard errors of their difference.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bridge

SCRIPT = Path(__file__).with_name("simulations.R")
RECORDED = Path(__file__).parent / "recorded" / "simulations.json"
RUNS = 10_000


def arrays(section):
    return {k: np.array(v) if isinstance(v, list) else v for k, v in section.items()}


@pytest.fixture(scope="module", params=["recorded", "live"])
def answers(request):
    if request.param == "recorded":
        text = RECORDED.read_text(encoding="utf-8")
    else:
        code = f"source({json.dumps(SCRIPT.as_posix())})"
        packages = ["popbio", "popdemo", "Rage", "Rramas"]
        text = request.getfixturevalue("rscript")(code, "packages", packages=packages)
    return request.param, json.loads(text, object_hook=arrays)


@pytest.fixture
def r(answers, record_property):
    record_property("compared_with_r", answers[0])
    return answers[1]


def assert_within(ours, theirs, error):
    apart = np.abs(np.asarray(ours) - theirs)
    assert (apart <= 4 * np.asarray(error) + 1e-9 * np.abs(theirs)).all(), (apart, error)


def assert_same_mean(mean, theirs):
    assert_within(mean, theirs["mean"], theirs["sd"] * np.sqrt(1 / theirs["runs"] + 1 / RUNS))


def assert_same_moments(runs, theirs, heavier=0):
    """The error of a variance follows from the fourth moment, in which R's may be `heavier`."""
    runs = np.asarray(runs)
    assert_same_mean(runs.mean(axis=0), theirs)
    squares = (runs - runs.mean(axis=0)) ** 2
    error = squares.std(axis=0) * np.sqrt(1 / theirs["runs"] + 1 / len(runs))
    error = np.sqrt(error**2 + heavier / theirs["runs"])
    assert_within(squares.mean(axis=0), theirs["sd"] ** 2, error)


def assert_same_risk(ours, theirs, runs):
    assert np.ptp(theirs) > 0.1
    share = np.clip((np.asarray(ours) + theirs) / 2, 1 / runs, 1 - 1 / runs)
    assert_within(ours, theirs, np.sqrt(share * (1 - share) * (1 / runs + 1 / RUNS)))


def test_the_comparison_can_fail():
    with pytest.raises(AssertionError):
        assert_same_risk(np.array([0.1, 0.55]), np.array([0.1, 0.5]), 5000)


def test_stoch_growth_rate(r):
    r = r["growth"]
    ours = bridge.stochastic_growth_rate(r["A"], weights=r["weights"], rng=1)
    error = np.hypot(np.ptp(r["sim.CI"]) / 3.92, ours.standard_error)
    assert_within(ours.log_growth_rate, r["sim"], error)
    # popbio's τ² is k / (k − 1) times the variance of the environments that it simulates.
    k, top = len(r["A"]), np.log(ours.mean_matrix_growth_rate)
    assert_allclose(top - (top - ours.approximation) * k / (k - 1), r["approx"], rtol=1e-10)


def test_stoch_projection(r):
    r = r["projection"]
    options = {name: r[name] for name in ("initial", "weights", "capacity")}
    counted = range(1, len(r["initial"]))
    ours = bridge.simulate(r["A"], steps=20, runs=RUNS, stages=counted, rng=1, **options)
    assert_same_moments(ours.final, r)


def test_stoch_quasi_ext(r):
    r = r["extinction"]
    options = {name: r[name] for name in ("initial", "weights", "threshold")}
    counted = range(1, len(r["initial"]))
    ours = bridge.simulate(r["A"], steps=20, runs=RUNS, stages=counted, rng=1, **options)
    assert_same_risk(ours.quasi_extinction[1:], r["risk"], r["runs"])


def test_stoch_sens(r):
    # popbio starts and ends with equal stages and discards nothing, so do the same.
    steps, r = r["extinction"]["runs"] // 4, r["sensitivity"]
    k, n = r["A"].shape[:2]
    each = [
        bridge.stochastic_sensitivity(r["A"], sequence=sequence, initial=np.ones(n))
        for sequence in np.random.default_rng(1).integers(k, size=(20, steps))
    ]
    values = np.array([np.ravel([one.sensitivity, one.elasticity]) for one in each])
    error = np.hypot(values.std(axis=0, ddof=1), r["sd"]) / np.sqrt(20)
    assert_within(values.mean(axis=0), r["mean"], error)


def test_stoch_sens_nears_the_long_run_in_a_long_simulation(record_property):
    record_property("compared_with_r", "recorded")
    r = json.loads(RECORDED.read_text(encoding="utf-8"), object_hook=arrays)["sensitivity"]
    ours = bridge.stochastic_sensitivity(r["A"], rng=1)
    values = np.ravel([ours.sensitivity, ours.elasticity])
    errors = np.ravel([ours.sensitivity_error, ours.elasticity_error])
    assert_within(values, r["mean"], np.hypot(errors, r["sd"] / np.sqrt(r["runs"])))


def test_popdemo_along_a_sequence(r):
    r = r["popdemo"]
    options = {"sequence": r["sequence"], "initial": r["initial"]}
    abundance = bridge.simulate(r["A"], runs=1, **options)["mean"].values
    assert_allclose(abundance, r["abundance"], rtol=1e-12)
    ratios = r["abundance"][1:] / r["abundance"][:-1]
    ours = bridge.stochastic_growth_rate(r["A"], **options)
    assert_allclose(ours.log_growth_rate, np.log(ratios).mean(), rtol=1e-10)
    # stoch() averages the ratios themselves, which is not the rate at which they compound.
    ratios = abundance[1:] / abundance[:-1]
    assert_allclose([ratios.mean(), ratios.var(ddof=1)], [r["lambda"], r["var"]], rtol=1e-10)


def test_popdemo_stoch_calls_a_shrinking_population_growing(r):
    ours = bridge.stochastic_growth_rate([[[0.1, 3], [0.2, 0]], [[0.2, 0.2], [1, 0]]], rng=1)
    assert np.exp(ours.log_growth_rate) < 0.91 < 1.1 < r["akamine"]


def test_popdemo_markov_chain(r):
    r, markov = r["popdemo"], r["popdemo"]["markov"]
    ours = bridge.stochastic_growth_rate(r["A"], transitions=r["transitions"], rng=1)
    error = np.hypot(ours.standard_error, markov["sd"] / np.sqrt(markov["runs"]))
    assert_within(ours.log_growth_rate, markov["mean"], error)


def test_rage_pop_vectors_and_perturb_stochastic(r):
    r = r["rage"]
    path = bridge.simulate(r["A"], sequence=r["sequence"], initial=1, runs=1)
    assert_allclose((path.stage_mean / path["mean"])[:-1], r["vectors"], rtol=1e-10, atol=1e-15)
    ours = bridge.stochastic_sensitivity(r["A"], sequence=r["sequence"], initial=r["vectors"][0])
    for name, theirs in {"": "E", "_mean": "E_mu", "_sd": "E_sigma"}.items():
        assert_allclose(ours[f"elasticity{name}"], r[theirs], atol=1e-12)


def test_multiresultm(r):
    r = r["individuals"]
    options = {"initial": r["initial"], "steps": 1, "runs": RUNS, "demographic": True, "rng": 1}
    ours = bridge.simulate(bridge.model(U=r["U"], F=r["F"]), birth_variance="single", **options)
    assert_same_moments(ours.final, r["single"])
    fertile = bridge.model(U=r["U"], F=4 * r["F"])
    ours = bridge.simulate(fertile, birth_variance=8 * r["F"], **options)
    # popbio gives each parent a lognormal number of young, whose fourth cumulant is large.
    w = 1 + 2 / np.where(r["F"] > 0, 4 * r["F"], np.inf)
    cumulant = (8 * r["F"]) ** 2 * (w**4 + 2 * w**3 + 3 * w**2 - 6)
    assert_same_moments(ours.final, r["dispersed"], cumulant @ r["initial"])


def test_betaval_stretchbetaval_and_lnorms(r):
    r = r["rates"]

    def quantiles(mean, sd, distribution, p=r["p"], **bounds):
        model = bridge.RandomModel([[mean]], sd=sd, distribution=distribution, **bounds)
        return model.quantile(p).values[:, 0]

    assert_allclose(quantiles(0.3, 0.1, "beta"), r["exact_beta"], rtol=1e-10)
    # popbio searches until the probability is within 1e-4.
    for name, rate, bounds in (
        ("beta", (0.3, 0.1), {}),
        ("stretched", (3, 1), {"minimum": 1, "maximum": 8}),
    ):
        low, high = (quantiles(*rate, "beta", r["p"] + d, **bounds) for d in (-1e-4, 1e-4))
        assert ((low <= r[name]) & (r[name] <= high)).all()
    error = 4 * np.sqrt(r["p"] * (1 - r["p"]) / 1e5)
    low, high = (quantiles(2, 1.5**0.5, "lognormal", r["p"] + d) for d in (-error, error))
    assert ((low <= r["lognormal"]) & (r["lognormal"] <= high)).all()


def hudsonia(r):
    """Morris and Doak's life cycle. A growth rate is the chance of reaching at least some size."""
    g43, g44, g54, g64, g45, g55, g65, g56, g66, s3, s4, s5, s6 = r[:13]
    f11, f13, f14, f15, f16, f21, f23, f24, f25, f26, f32 = r[13:]

    def between(least, beyond):
        # The draws can cross, and popbio then projects with a negative transition.
        return np.maximum(least - beyond, 0)

    return [
        [f11, 0, f13, f14, f15, f16],
        [f21, 0, f23, f24, f25, f26],
        [0, f32, s3 * (1 - g43), s4 * (1 - g44), s5 * (1 - g45), 0],
        [0, 0, s3 * g43, s4 * between(g44, g54), s5 * between(g45, g55), s6 * (1 - g56)],
        [0, 0, 0, s4 * between(g54, g64), s5 * between(g55, g65), s6 * between(g56, g66)],
        [0, 0, 0, s4 * g64, s5 * g65, s6 * g66],
    ]


def test_vitalsim(r):
    r = r["vitalsim"]
    p, q = len(r["mean"]), len(r["within"])
    within, serial = np.eye(p), np.zeros((p, p))
    within[:q, :q], serial[:q, :q] = r["within"], r["serial"]
    build = hudsonia if p > 3 else lambda v: [[0, v[2]], [v[0], v[1]]]
    assert_allclose(build(r["probe"]), r["A"], rtol=1e-12)
    model = bridge.RandomModel(
        r["mean"],
        sd=np.sqrt(r["variance"]),
        distribution=np.where(r["type"] == 3, "lognormal", "beta"),
        maximum=np.where(r["type"] == 2, r["maximum"], np.nan),
        correlation=within,
        serial_correlation=serial,
        build=build,
    )
    options = {name: r[name] for name in ("initial", "steps", "threshold")}
    ours = bridge.simulate(model, runs=RUNS, rng=1, **options)
    assert_same_risk(ours.quasi_extinction[1:], r["risk"], r["runs"])
    assert_same_moments(
        np.log(ours.final.sum("stage") / r["initial"].sum()) / r["steps"], r["growth"]
    )
    growth = bridge.stochastic_growth_rate(model, steps=1000, rng=1)
    assert_allclose(growth.mean_matrix_growth_rate, r["lambda"], rtol=1e-12)


def test_extcdf_and_countcdfxt(r):
    r = r["counts"]
    ours = bridge.count_extinction_risk(r["counts"], threshold=20).isel(time=slice(1, None))
    assert_allclose(ours.quasi_extinction, r["risk"], rtol=1e-9, atol=1e-15)
    assert_allclose(ours.quasi_extinction, r["Gbest"], rtol=1e-9, atol=1e-15)
    # popbio's limits are the extremes of random points within the intervals of both estimates.
    given = {"threshold": 20, "initial": r["counts"][-1]}
    corners = [
        bridge.count_extinction_risk(mean=mean, variance=variance, **given).quasi_extinction[1:]
        for mean in (ours.mean_lower, ours.mean_upper)
        for variance in (ours.variance_lower, ours.variance_upper)
    ]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    assert (low - 1e-15 <= r["Glo"]).all()
    # popbio's rounding can pass 1.
    assert (np.minimum(r["Gup"], 1) <= high + 1e-12).all()
    assert_allclose([r["Glo"][-1], r["Gup"][-1]], [low[-1], high[-1]], atol=0.2)


def test_extcdf_overflows_on_a_steep_steady_decline(r):
    assert np.isnan(r["counts"]["steep"]).all()
    ours = bridge.count_extinction_risk(mean=-0.5, variance=0.001, initial=1000, threshold=1)
    shape = np.log(1000) ** 2 / 0.001
    exact = stats.invgauss(np.log(1000) / 0.5 / shape, scale=shape).cdf(ours.time)
    assert_allclose(ours.quasi_extinction, exact, atol=1e-10)


def test_rramas_management(r):
    r = r["rramas"]
    options = {"initial": r["initial"], "steps": 8, "runs": 1}
    ours = bridge.simulate(r["A"], harvest=[40, 0, 2], stocking=[0, 5, 0], **options)
    assert_allclose(ours.stage_mean, r["managed"], rtol=1e-12)
    assert_allclose(ours.harvested[1:], r["harvested"][1:], rtol=1e-12)


def futures(model, r):
    options = {"initial": r["initial"], "steps": 8, "runs": RUNS, "trajectories": RUNS}
    return bridge.simulate(model, rng=1, **options)


# With equalsign, Rramas shares the sign of the deviations but not their size: a correlation of 2/π.
@pytest.mark.parametrize(("name", "correlation"), [("together", 2 / np.pi), ("apart", 0)])
def test_rramas_environments(r, name, correlation):
    r = r["rramas"]
    top = np.where(np.arange(3)[:, None] > 0, np.ones((3, 3)), np.inf)
    model = bridge.RandomModel(
        r["A"], sd=r["A"] / 5, distribution="normal", maximum=top, correlation=correlation
    )
    assert_same_moments(futures(model, r).trajectories, r[name])


def test_rramas_decline_and_explosion(r):
    r = r["rramas"]

    def same_sign(z):
        factor = 1 + np.sign(z[9]) * np.abs(z) / 5
        return [
            [np.clip(r["A"][i, j] * factor[3 * i + j], 0, 1 if i else None) for j in range(3)]
            for i in range(3)
        ]

    scores = {"sd": 1, "distribution": "normal", "minimum": -10}
    ours = futures(bridge.RandomModel(np.zeros(10), build=same_sign, **scores), r)
    for curve in ("decline", "explosion"):
        at = np.interp(r[curve]["Threshold"], ours[f"{curve}_threshold"], ours[curve])
        # Ours has a point at each percentile, which is too coarse for R's two extremes.
        assert_same_risk(at[1:-1], r[curve]["Probability"][1:-1], r["together"]["runs"])


def test_rramas_individuals(r):
    r = r["rramas"]
    F = r["A"] * (np.arange(3)[:, None] == 0)
    options = {"runs": RUNS, "demographic": True, "rng": 1}
    ours = bridge.simulate(bridge.model(A=r["A"], F=F), initial=r["initial"], steps=8, **options)
    assert_same_mean(ours["mean"], r["demographic"])
    # Rramas draws each fate apart from the others, so 100 individuals can become more.
    split = bridge.model(U=[[0.5, 0], [0.5, 0]], F=np.zeros((2, 2)))
    ours = bridge.simulate(split, initial=[100, 0], steps=1, **options)
    assert ours.maximum.max() == 100 < r["most_of_100"]
