"""lefko3's function-based models, from its data and from its coefficients."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bridge

SEEDLING = {"offspring": {"Sdl": 0.5}, "known": {"Sdl": {"V1": 0.2}}, "outside": "lose"}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data" / "lefko3"


@pytest.fixture(scope="module")
def stages(folder):
    return bridge.read_table(folder / "cyp_ref_gaussian.rds", object="ahstages")


@pytest.fixture(scope="module")
def fit(folder):
    steps = bridge.read_table(folder / "cyp_hfvdata.rds")

    def fitted(size="gaussian", pods="poisson", more=""):
        def one(rows, formula, family):
            return bridge.fit_rate(
                steps.query(f"{rows} == 1"), formula, family=family, reml=family == "gaussian"
            )

        return {
            "survival": one("alive2", "alive3 ~ size2added", "binomial"),
            "observation": one("alive3", "obsstatus3 ~ size2added", "binomial"),
            "growth": one("obsstatus3", f"size3added ~ size2added {more}", size),
            "reproduction": one("obsstatus3", "repstatus3 ~ size2added", "binomial"),
            "fecundity": one("repstatus2", "feca2 ~ size2added", pods),
        }

    return fitted


@pytest.mark.parametrize(
    ("size", "pods", "growth_rate"),
    [
        ("gaussian", "poisson", 0.952013),
        ("poisson", "poisson", 0.932420),
        ("zero_truncated_poisson", "poisson", 0.974468),
        ("gaussian", "zero_inflated_poisson", 0.951401),
        ("negative_binomial", "poisson", 0.908397),
        ("gamma", "poisson", 0.946782),
    ],
)
def test_each_model_of_size(size, pods, growth_rate, fit, stages):
    model = bridge.RateModel(fit(size, pods), stages, **SEEDLING).model()
    assert float(bridge.growth_rate(model)) == pytest.approx(growth_rate, abs=1e-6)


def test_years_from_the_coefficients_of_mixed_models(folder, stages):
    table = pd.read_csv(folder / "mixed_coefficients.csv", index_col=0)
    table.index = ["survival", "observation", "growth", "reproduction", "fecundity"]
    rates = {
        role: bridge.Rate(
            row.iloc[:2],
            family={"growth": "gaussian", "fecundity": "poisson"}.get(role, "binomial"),
            dispersion=row["sigma"] if role == "growth" else None,
            random_effects={"year": row.iloc[3:]},
        )
        for role, row in table.iterrows()
    }
    found = bridge.growth_rate(bridge.RateModel(rates, stages, by="year", **SEEDLING).stack())
    assert_allclose(found, [0.988266, 0.945148, 0.960602, 0.955168, 0.988435], atol=1e-6)


def test_the_integral_model_of_lathyrus(folder):
    rates, theirs = bridge.read_rates(folder / "lath_vrm.rds"), bridge.read(folder / "lath_ipm.rds")
    stages, seeds = (
        bridge.read_table(folder / "lath_ipm.rds", object="ahstages"),
        {"Sd": 0.345, "Sdl": 0.054},
    )

    def built(rates):
        return bridge.RateModel(
            rates, stages, offspring=seeds, known={"Sd": seeds}, by="year", outside="lose"
        ).stack()

    # In lefko3's matrices every seedling dies, whatever the juvenile coefficients say.
    for ours, own in zip(built(rates | {"juvenile_survival": 0}), theirs, strict=True):
        assert_allclose(ours["A"], own["A"], atol=1e-12)
    assert_allclose(built(rates)[0]["U"][:, 1].sum(), 1 / (1 + np.exp(-1.03)))


def test_the_historical_model_of_2500_stages(folder, fit, stages):
    theirs = bridge.read(folder / "big_cyp_fn_hist_2500_one.rds")
    rates = fit(more="+ size1added")
    # lefko3 divides the squares by n − 2 however many coefficients there are: here 3, of 288 rows.
    sd = rates["growth"].dispersion * np.sqrt(285 / 286)
    rates["growth"] = bridge.Rate(rates["growth"].coefficients, family="gaussian", dispersion=sd)
    known = [
        {"stage": "Sdl", "fate": "V1", "rate": 0.2},
        {"previous": "Sdl", "stage": "V1", "like_previous": "V1"},
    ]
    options = SEEDLING | {"known": known, "history": "ehrlen"}
    ours = bridge.RateModel(rates, stages, **options).stack()
    assert ours.is_sparse
    assert_allclose(bridge.growth_rate(ours), bridge.growth_rate(theirs), atol=1e-7)


def test_the_historical_model_of_5929_stages(folder, rscript, tmp_path, request):
    from benchmarks.historical import build

    script = (request.config.rootpath / "benchmarks" / "historical.R").read_text("utf-8")
    theta = float(rscript(script, tmp_path, "inputs", packages=["lefko3", "MASS"]))
    ours, theirs = (
        build(tmp_path, theta)[0],
        bridge.read(folder / "big_cyp_fn_hist_sparse_one.rds")[0],
    )
    names = [" then ".join(name.split(" after ")[::-1]) for name in theirs["to_stage"].values]
    order = ours.indexes["to_stage"].get_indexer(names)
    gaps = bridge.to_scipy(ours["U"])[order][:, order] - bridge.to_scipy(theirs["U"])
    # lefko3 leaves empty the columns of adults that come straight from seeds and the like.
    filled = bridge.to_scipy(theirs["U"]).sum(axis=0) > 0
    assert filled.sum() > 72**2
    assert abs(gaps[:, filled]).max() < 1e-7
    assert float(bridge.growth_rate(ours)) == pytest.approx(1.10091914929, abs=1e-7)
