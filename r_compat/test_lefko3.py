"""Stochastic LTREs, density dependence and written lefkoMats against lefko3."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bridge
from r_compat.scripts import live_answers, recorded_answers

BY = {"patch": np.repeat([*"abc"], 4), "year": [1, 2, 3, 4] * 3}
DAVISON = {"design": "stochastic", "by": BY, "reference": "a", "baseline": "reference"}
RICKER = {"form": "ricker", "alpha": 1.2, "beta": 0.01}
RULES = {
    "ricker": RICKER,
    "beverton_holt": RICKER | {"form": "beverton_holt"},
    "usher": {"form": "usher", "alpha": 0.02, "beta": -2},
    "logistic": {"form": "logistic", "capacity": 200},
    "weighted": RICKER | {"stage_weights": [0.1, 0.5, 2]},
    # lefko3 changes nothing until the delay has passed. This factor is 1 at the start.
    "delayed": RICKER | {"alpha": np.exp(0.35), "delay": 2},
}


@pytest.fixture(scope="module", params=["recorded", "live"])
def source(request):
    if request.param == "recorded":
        return "recorded", recorded_answers("lefko3")
    return "live", live_answers(request.getfixturevalue("rscript"), "lefko3", packages=["lefko3"])


@pytest.fixture
def answers(source, record_property):
    record_property("compared_with_r", source[0])
    return source[1]


def test_stochastic_ltre(answers):
    ours = bridge.ltre(answers["A"], **DAVISON, method="moments", rng=1)
    theirs = answers["stochastic"]
    assert_allclose(ours["contribution_mean"], theirs["cont_mean"], rtol=2e-3)
    # lefko3's simulation scatters by about 3e-5 in these.
    assert_allclose(ours["contribution_sd"], theirs["cont_sd"], atol=1e-4)
    assert np.abs(ours["contribution_sd"]).max() > 2e-4


def test_small_noise_ltre_has_lefko3s_numbers_but_the_right_sign(answers):
    ours = bridge.ltre(answers["alike"], **DAVISON, method="small_noise", ddof=1)
    theirs = answers["small_noise"]
    assert_allclose(ours["contribution_mean"], theirs["cont_mean"], atol=1e-12)
    for name, part in {"elasticity": "elas", "cv": "cv", "correlation": "corr"}.items():
        by_cell = np.sum(theirs[f"cont_{part}"], axis=2).reshape(3, 3, 3).swapaxes(1, 2)
        assert_allclose(ours[f"contribution_{name}"], -by_cell, atol=1e-12)
    # Patch c varies most, which can only lower its growth.
    assert ours["contribution_cv"].sel(patch="c").sum() < -0.005


@pytest.mark.parametrize("name", RULES)
def test_density_dependent_projection(answers, name):
    A = np.array(answers["A"][0])
    m = bridge.model(A, F=A * [[0, 1, 1], [0, 0, 0], [0, 0, 0]])
    cells = {"crowded": "reproduction"}, {"crowded": "survival", "from_stage": 0, "to_stage": 1}
    rules = [RULES[name] | each for each in cells]
    ours = bridge.project(m, start=[20, 10, 5], steps=12, density=rules)
    assert_allclose(ours.T, answers[name], rtol=1e-12)


ACCEPTED = """
suppressPackageStartupMessages(library(lefko3))
source(commandArgs(TRUE)[1])
cat(json(lapply(commandArgs(TRUE)[-1], function(path) suppressMessages({
  x <- readRDS(path)
  own <- function(found) if (is.data.frame(found)) found else found[[1]]
  elasticities <- Filter(length, elasticity3(x)[1:2])
  list(
    growth = lambda3(x)$lambda, stable = own(stablestage3(x))$ss_prop,
    value = own(repvalue3(x))$rep_value, elasticity = as.matrix(elasticities[[1]][[1]]),
    summed = as.matrix(rev(elasticities)[[1]][[1]]), mean = as.matrix(lmean(x)$A[[1]]),
    projection = projection3(x, times = 2)$projection[[1]][[1]]
  )
}))))
"""


def own_models():
    stages = ["seed", "small", "large"]
    U = np.array([[0.1, 0, 0], [0.3, 0.4, 0.1], [0, 0.25, 0.6]])
    F = np.array([[0, 0.8, 3], [0, 0, 0], [0, 0, 0]])
    plain = bridge.model(U=[U, U * 0.9], F=[F, F * 2], stages=stages)
    yield plain
    for form in ("ehrlen", "devries"):
        yield bridge.null_history(plain, form=form)
    aged = [f"{stage} at age {age}" for age in ("1", "2+") for stage in stages]
    older = np.kron([[0, 0], [1, 1]], U)
    born = np.kron([[1, 1.5], [0, 0]], F)
    yield bridge.model(U=[older, older * 0.9], F=[born, born], stages=aged)
    names = ["age 1", "age 2", "age 3+"]
    U = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.4, 0.3]])
    yield bridge.model(U=[U, U * 0.9], F=[F, F], stages=names)


@pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")
def test_lefko3_computes_with_what_we_write(rscript, tmp_path, request):
    written = []
    for models in own_models():
        names = list(models["to_stage"].values)
        dense = [bridge.model(U=U, F=F, stages=names) for U, F in zip(*parts(models), strict=True)]
        held = [
            bridge.model(**{k: bridge.to_scipy(m, matrix=k) for k in "UF"}, stages=names)
            for m in dense
        ]
        for each in (dense, held):
            stack = bridge.Stack(each, pd.DataFrame({"year": [2001, 2002]}))
            written.append((tmp_path / f"{len(written)}.rds", stack))
            bridge.write(stack, written[-1][0], layout="lefkoMat")
    helpers = request.path.with_name("json.R")
    paths = [path for path, _ in written]
    answers = json.loads(rscript(ACCEPTED, helpers, *paths, packages=["lefko3"]))
    for (path, stack), theirs in zip(written, answers, strict=True):
        back = bridge.read(path)
        A = back.to_xarray()["A"].values
        assert back.is_sparse == stack.is_sparse
        assert_allclose(theirs["growth"], bridge.growth_rate(stack), rtol=1e-8)
        close = {"rtol": 1e-7, "atol": 1e-9}
        assert_allclose(theirs["stable"], bridge.stable_stage(A).ravel(), **close)
        value = np.reshape(theirs["value"], A.shape[:2])
        ours = bridge.reproductive_value(A, scale="max")
        assert_allclose(value / value.max(axis=1, keepdims=True), ours, **close)
        assert_allclose(theirs["elasticity"], bridge.elasticity(A[0]), **close)
        assert_allclose(theirs["mean"], A.mean(axis=0), **close)
        assert_allclose(np.array(theirs["projection"])[:, 2], (A[1] @ A[0]).sum(axis=1), **close)
        if " then " in stack[0]["to_stage"].values[0]:
            # lefko3 finds each pair's stage from the tables that we wrote.
            summed = bridge.sum_stages(bridge.elasticity(stack[0])).values
            # In deVries's form, its own included, it counts births as from AlmostBorn.
            summed[0, 1:] *= len(A[0]) == 9
            assert_allclose(np.array(theirs["summed"])[:3, :3], summed, **close)


def parts(models):
    return models["U"].values, models["F"].values
