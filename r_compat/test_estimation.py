"""Estimates against popbio's: recorded on invented data, and live on popbio's own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import bridge
from r_compat.scripts import live_answers, recorded_answers

DRAWS = 20_000


@pytest.fixture(scope="module", params=["recorded", "popbio"])
def answers(request):
    if request.param == "recorded":
        return "recorded", recorded_answers("estimation")
    run = request.getfixturevalue("rscript")
    packages = ["popbio", "quadprog", "jsonlite"]
    return "live", live_answers(run, "estimation", request.param, packages=packages)


@pytest.fixture
def r(answers, record_property):
    record_property("compared_with_r", answers[0])
    return answers[1]


def census(r, **options):
    first = r["stages"][0]
    table = pd.DataFrame(r["steps"])
    return bridge.Census(table, stages=r["stages"], offspring={first: first}, **options)


def by_column(matrices):
    return matrices.values.swapaxes(-1, -2).reshape(len(matrices), -1)


def assert_same_moments(ours, theirs):
    """Within 4.5 Monte Carlo standard errors, of the mean and of the variance."""
    scale = 4.5 * np.sqrt(1 / len(ours) + 1 / theirs["draws"])
    squares = (ours - ours.mean(axis=0)) ** 2
    assert (abs(ours.mean(axis=0) - theirs["mean"]) <= scale * ours.std(axis=0)).all()
    assert (
        abs(squares.mean(axis=0) - np.square(theirs["sd"])) <= scale * squares.std(axis=0)
    ).all()


def test_projection_matrix(r):
    stack = census(r, by="year").stack()
    assert [str(year) for year in stack.metadata["year"]] == list(r["projection.matrix"])
    for ours, theirs in zip(stack, r["projection.matrix"].values(), strict=True):
        assert_allclose(ours["U"], theirs["T"], rtol=1e-13)
        assert_allclose(ours["F"], theirs["F"], rtol=1e-13)


@pytest.mark.parametrize("way", ["by_stage", "pooled"])
def test_boot_transitions(r, way):
    drawn = census(r).bootstrap(replicates=DRAWS, by_stage=way == "by_stage", rng=1)
    ours = np.column_stack([by_column(drawn["A"]), bridge.growth_rate(drawn)])
    assert_same_moments(ours, r["boot.transitions"][way])
    with pytest.raises(AssertionError):
        assert_same_moments(ours * 1.02, r["boot.transitions"][way])


def test_resample(r):
    drawn = bridge.resample(census(r).model(), replicates=DRAWS, fecundity_variance=0.02, rng=1)
    assert_same_moments(by_column(drawn["A"]), r["resample"])


def test_qpmat(r):
    ours = bridge.from_time_series(
        r["series"],
        transitions=[[1, 0, 0], [1, 1, 0], [0, 1, 1]],
        reproduction=[[0, 0, 1], [0, 0, 0], [0, 0, 0]],
    )
    assert_allclose(ours["A"], r["QPmat"], atol=1e-11)


def variance(r, **options):
    _, _, start, survived = r["rates"].values()
    return bridge.environmental_variance(survived, start, by=r["rates"]["rate"], **options)


@pytest.mark.parametrize(("way", "suffix"), [("weighted", ""), ("unweighted", "_unweighted")])
def test_varest(r, way, suffix):
    ours = variance(r, method=f"akcakaya{suffix}")
    columns = ["total_variance", "sampling_variance", "variance"]
    assert_allclose(ours[columns], r["varEst"][way], rtol=1e-12)


def test_kendall(r):
    # popbio's limits are those of the joint region, 3 below the greatest log-likelihood.
    ours = variance(r, level=float(chi2.cdf(6, 1)))
    estimates, limits = np.array(r["Kendall"]["est"]), np.array(r["Kendall"]["ci"])
    # It searches a grid of 500 by 500, so it is right to one step.
    mean_step, variance_step = (
        0.99 / 499,
        0.2 / 499 * ours["years"].pipe(lambda n: n / (n - 1)).max(),
    )
    assert_allclose(ours["total_variance"], estimates[:, 2], rtol=1e-12)
    assert_allclose(ours["mean"], estimates[:, 1], atol=mean_step)
    assert_allclose(ours["variance"], estimates[:, 4], atol=variance_step)
    assert_allclose(ours[["mean_lower", "mean_upper"]], limits[:, :2], atol=mean_step)
    # Its grid of variances starts at 1e-5, which it cannot evaluate, and not at 0.
    assert_allclose(
        ours[["variance_lower", "variance_upper"]], limits[:, 2:], atol=variance_step + 2e-5
    )


def test_aq_matrix(rscript, shared, record_property):
    said = rscript(
        "A <- popbio::aq.matrix(subset(popbio::aq.trans, year == 1996), 287)$A\n"
        "cat(format(t(A), digits = 17))",
        packages=["popbio"],
    )
    record_property("compared_with_r", "live")
    steps = bridge.read_table(shared / "data" / "packages" / "aq.trans.rda").query("year == 1996")
    seeds = 120 * steps["fruits"]
    rate = 287 / (10_000 + seeds.sum())
    ours = bridge.Census(
        steps.assign(banked=0.126 * seeds, sprouted=rate * seeds),
        offspring={"seed": "banked", "recruit": "sprouted"},
        known={"seed": {"seed": 0.126, "recruit": rate}},
    )
    assert_allclose(ours.model()["A"].values.ravel(), np.array(said.split(), float), rtol=1e-13)
