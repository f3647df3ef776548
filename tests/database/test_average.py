import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.checks import undefined
from tests.published import split

LOW, HIGH = split("0 0; .2 .5", "0 2; 0 0"), split("0 0; .4 .7", "0 6; 0 0")
UNSPLIT = bridge.model([[0, 1], [0.6, 0.3]], U=np.zeros((2, 2)), F=np.zeros((2, 2)))


@pytest.mark.parametrize(
    ("function", "expected"),
    [("mean", 4), ("median", 4), ("variance", 8), ("sd", 8**0.5), (min, 2)],
)
def test_functions(function, expected):
    assert bridge.elementwise([LOW, HIGH], function=function)["F"][0, 1] == pytest.approx(expected)


def test_spread_is_exactly_zero_where_nothing_varies_and_undefined_for_one():
    assert bridge.elementwise([[[0.1]]] * 3, function="sd") == 0
    assert np.isnan(bridge.elementwise([[[0.1]]], function="sd"))


def test_missing_cells():
    A = [[[np.nan, 1], [np.nan, 1]], [[2, 3], [np.nan, 1]]]
    assert_array_equal(bridge.elementwise(A), [[np.nan, 2], [np.nan, 1]])
    for function in ("mean", np.mean):
        found = bridge.elementwise(A, function=function, missing="skip")
        assert_array_equal(found, [[2, 2], [np.nan, 1]])


def test_unmeasured_fecundity_is_not_averaged_in():
    db = bridge.Stack([split("0 0; .9 .9"), LOW, HIGH], {"MatrixFec": ["No", "Yes", "Yes"]})
    with pytest.warns(bridge.BridgeWarning, match="1 of the models were left out"):
        mean = bridge.elementwise(db)
    assert_allclose(mean["A"], [[0, 4], [0.3, 0.6]])
    assert mean.attrs == {"MatrixFec": "Yes", "n_models": 2}
    undefined("no_fecundity", bridge.net_reproductive_rate, bridge.elementwise(db[[0, 0]]))


def test_an_unsplit_model_counts_for_A_alone():
    db = bridge.Stack([LOW, UNSPLIT], {"MatrixSplit": ["Divided", "Indivisible"]})
    with pytest.warns(bridge.BridgeWarning, match="mix split and unsplit"):
        mean = bridge.elementwise(db)
    assert_allclose(mean["A"], [[0, 1.5], [0.4, 0.4]])
    undefined("no_split", bridge.life_expectancy, mean)
    assert_allclose(bridge.elementwise(db, missing="skip")["U"], LOW["U"])


@pytest.mark.parametrize(
    ("option", "values", "key"),
    [
        ("projection_interval", (1, 0.5), "projection_interval"),
        ("stages", ("ab", "cd"), "stage_names"),
    ],
)
def test_unlike_models_are_not_mixed_silently(option, values, key):
    values = [list(v) if isinstance(v, str) else v for v in values]
    db = bridge.Stack([bridge.model(LOW["A"].values, **{option: v}) for v in values])
    with pytest.raises(bridge.BridgeError, match=f"ignore='{key}'"):
        bridge.elementwise(db)
    with pytest.warns(bridge.BridgeWarning, match="were divided"):
        assert len(bridge.collapse_models(db, by=[])) == 2
    (pooled,) = bridge.collapse_models(db, by=[], ignore=key)
    assert np.isnan(pooled["projection_interval"])


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"MatrixComposite": ["Seasonal"] * 2}, "seasonal"),
        ({"MatrixSeasonal": ["Yes", None]}, "seasonal"),
        ({"MatrixComposite": ["Mean", "Individual"]}, "twice"),
    ],
)
def test_doubtful_mixtures_warn(metadata, message):
    with pytest.warns(bridge.BridgeWarning, match=message):
        bridge.elementwise(bridge.Stack([LOW, HIGH], metadata))


def test_collapsed_metadata():
    metadata = {"site": list("bab"), "year": [2001.0, 2002, np.nan], "Lon": [179, 5, -177]}
    table = bridge.collapse_models(bridge.Stack([LOW, LOW, HIGH], metadata), by="site").metadata
    assert table.to_dict("list") == {
        "site": ["b", "a"],
        "year": ["2001; NA", "2002"],
        "Lon": [-179, 5],
        "n_models": [2, 1],
    }


def test_mean_fecundity_fills_what_was_not_measured():
    db = bridge.Stack(
        [LOW, HIGH, split("0 0; .9 .9"), UNSPLIT], {"MatrixFec": ["Yes", "Yes", "No", "Yes"]}
    )
    found = bridge.with_mean_fecundity(db, by=[]).to_xarray()
    assert_array_equal(found["F"][:, 0, 1], [4, 4, 4, 0])
    assert_array_equal(found["A"][:, 0, 1], [4, 4, 4, 1])


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ([LOW, split(".5")], {}, "differ in size"),
        (bridge.Stack([]), {}, "no models"),
        ([LOW], {"function": "mode"}, "function must be"),
        ([LOW], {"function": np.sqrt}, "one number"),
        ([LOW], {"missing": "zero"}, "missing must be"),
        ([LOW], {"ignore": "size"}, "ignore takes"),
    ],
)
def test_refusals(models, options, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.elementwise(models, **options)


@pytest.mark.parametrize("name", ["COMPADRE_v.4.0.1", "COMADRE_v.4.23.3.1"])
def test_a_collapsed_release_can_be_saved(name, release, tmp_path):
    db = release(name)[::3]
    collapsed = bridge.collapse_models(bridge.with_mean_fecundity(db), by="species")
    bridge.write(collapsed, tmp_path / "means.nc")
    back = bridge.read(tmp_path / "means.nc")
    assert_array_equal(back.dataset["A"], collapsed.dataset["A"])
    assert set(back.metadata["SpeciesAccepted"]) == set(db.metadata["SpeciesAccepted"])


def _in_two_orders():
    U, F = np.array([[0.1, 0], [0.4, 0.8]]), np.array([[0, 2], [0, 0]])
    first = bridge.model(U=U, F=F, stages=["young", "old"])
    second = bridge.model(U=U[::-1, ::-1], F=2 * F[::-1, ::-1], stages=["old", "young"])
    return bridge.Stack([first, second]), U, F


@pytest.mark.parametrize("ignore", [(), "stage_names"])
def test_the_same_stages_in_another_order_are_matched_by_name(ignore):
    db, U, F = _in_two_orders()
    (collapsed,) = bridge.collapse_models(db, by=[], ignore=ignore)
    for mean in (bridge.elementwise(db, ignore=ignore), collapsed):
        assert list(mean["to_stage"].values) == ["young", "old"]
        np.testing.assert_allclose(mean["A"], U + 1.5 * F)
    first, second = bridge.with_mean_fecundity(db, by=[], ignore=ignore)
    assert list(second["to_stage"].values) == ["old", "young"]
    np.testing.assert_allclose([first["A"], second["A"][::-1, ::-1]], [U + 1.5 * F] * 2)


@pytest.mark.parametrize("dim", ["year", "site", ["site", "year"]])
def test_elementwise_keeps_the_other_dimensions(dim):
    values = np.random.default_rng(0).random((2, 3, 2, 2))
    models = bridge.model(U=values / 3, F=values, stages=["a", "b"], projection_interval=2)
    models = models.rename(dim_0="site", dim_1="year").assign_coords(site=["n", "s"])
    found, expected = bridge.elementwise(models, function="sd", dim=dim), models.std(dim, ddof=1)
    assert found["F"].dims == expected["F"].dims
    assert found.indexes.keys() == expected.indexes.keys()
    np.testing.assert_allclose(found["F"], expected["F"])
    assert (found["projection_interval"] == 2).all()
    with pytest.raises(bridge.BridgeError, match=r"\['site', 'year'\]"):
        bridge.elementwise(models, dim="plot")
