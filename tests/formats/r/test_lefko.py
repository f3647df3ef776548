"""lefko3's objects: writing a lefkoMat, and reading saved results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from bridge import BridgeError, BridgeWarning

SAVED = Path(__file__).parents[3] / "r_compat" / "fixtures" / "r_files" / "lefko3.RData"
PLANT = bridge.model(U=[[0.1, 0], [0.3, 0.8]], F=[[0, 2], [0, 0]], stages=["young", "adult"])
TABLES = ("ahstages", "hstages", "agestages", "labels")


@pytest.fixture
def written(tmp_path):
    def write(models):
        bridge.write(models, tmp_path / "out.rds", layout="lefkoMat")
        return tmp_path / "out.rds"

    return write


def same_objects(ours, theirs):
    for name in "AUF":
        assert_array_equal(ours[name], theirs[name])
    for name in (name for name in TABLES if isinstance(theirs[name], pd.DataFrame)):
        tables = (x[name].astype("string").replace(r"\.0$", "", regex=True) for x in (ours, theirs))
        assert_array_equal(*(table.fillna("") for table in tables), name)


@pytest.mark.parametrize("name", ["models", "pairs"])
def test_a_lefkomat_goes_back_as_it_came(written, name):
    path = written(bridge.read(SAVED, object=name))
    same_objects(bridge.read_r(path), bridge.read_r(SAVED, object=name))


@pytest.mark.parametrize(
    "name",
    [
        "cyp_raw_agestage",
        "cyp_raw_hist_reduced",
        "cyp_raw_hist_sparse",
        "cyp_raw_leslie",
        "cyp_lmean_ahist",
        "lath_raw_ahist",
        "lath_raw_hist",
    ],
)
def test_so_do_lefko3s_examples(shared, written, name):
    source = shared / "data" / "lefko3" / f"{name}.rds"
    same_objects(bridge.read_r(written(bridge.read(source))), bridge.read_r(source))


def test_our_pairs_take_lefko3s_order_and_names(written):
    ours = bridge.null_history(PLANT, form="devries")
    back = bridge.read(written(ours))[0]
    names = [f"{s} after {p}" for p in ("young", "adult", "AlmostBorn") for s in ("young", "adult")]
    assert back["to_stage"].values.tolist() == names
    own = [" then ".join(n.replace("AlmostBorn", "new").split(" after ")[::-1]) for n in names]
    assert_array_equal(back["A"], ours["A"].sel(to_stage=own, from_stage=own))


def test_models_are_sorted_into_patches_and_years(written):
    table = pd.DataFrame({"Site": [*"baab"], "year": [10, 10, 9, 9]})
    found = bridge.read_r(written(bridge.Stack([PLANT * k for k in (1, 2, 3, 4)], table)))
    assert found["labels"].agg("".join, axis=1).tolist() == ["1b9", "1b10", "1a9", "1a10"]
    assert [A[0, 1] for A in found["A"]] == [8, 2, 6, 4]
    assert found["ahstages"][["repstatus", "entrystage"]].to_numpy().tolist() == [[0, 1], [1, 0]]


def test_what_a_lefkomat_cannot_hold_is_said(written):
    with pytest.warns(BridgeWarning, match="C was added to F"):
        path = written(bridge.model(U=[[0.5]], F=[[0.25]], C=[[0.5]]))
    assert bridge.read(path)[0]["F"] == 0.75
    with pytest.warns(BridgeWarning, match="numbered as years"):
        written(bridge.Stack([PLANT, PLANT]))
    for models, message in (
        (bridge.model([[1.0]]), "bridge.split"),
        (PLANT.where(PLANT["A"] < 1), "missing cells"),
        (bridge.Stack([PLANT, bridge.model([[1.0]])]), "same stages"),
        (bridge.Stack([PLANT, PLANT], {"year": [1, 1]}), "tells models apart"),
    ):
        with pytest.raises(BridgeError, match=message):
            written(models)


def test_saved_results_are_like_ours():
    models = bridge.read(SAVED, object="models")

    def saved(name, kind):
        return bridge.read_r(SAVED, object=name, kind=kind)

    fixed = bridge.ltre(models, reference=0)
    for theirs, ours in (
        (saved("elasticities", "elasticity3"), bridge.elasticity(models)),
        (saved("sensitivities", "sensitivity3"), bridge.sensitivity(models)),
        (saved("fixed", "ltre3")["contribution"], fixed["contribution"]),
    ):
        assert_allclose(theirs, ours, atol=1e-10)
        assert theirs.dims == ours.dims
        assert_array_equal(theirs["to_stage"], ours["to_stage"])
        assert_array_equal(theirs["patch"], models.metadata["patch"])
    summed = bridge.sum_stages(saved("historical", "elasticity3"))
    assert_allclose(summed, bridge.elasticity(models[:4]), atol=1e-10)
    projection = saved("projection", "projection3")
    assert projection["patch"].values.tolist() == [*"abc0"]
    first = bridge.project(models[4], start=[20, 10, 5], steps=1)
    assert_allclose(projection.isel(model=1, run=1, step=[0, 1]), first)
    pairs = bridge.read_r(SAVED, object="noise")["cont_cv"][2]
    by_cell = saved("noise", "ltre3")["contribution_cv"][2]
    assert_allclose(by_cell.sel(from_stage="large", to_stage="seed"), np.sum(pairs[6]))
    with pytest.raises(BridgeError, match="its class is not lefkoLTRE"):
        saved("elasticities", "ltre3")


def test_life_expectancy_from_a_pair_that_cannot_occur(shared):
    models = bridge.read(shared / "cases" / "files" / "lefko_history.rds")
    with pytest.warns(BridgeWarning, match='start="offspring"'):
        bridge.life_expectancy(models)
    assert_allclose(bridge.life_expectancy(models, start="offspring"), 3.75)
