import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import bridge
from bridge.stack.stack import assemble

U = np.array([[0.1, 0], [0.5, 0.8]])
F = np.array([[0, 3.0], [0, 0]])


@pytest.fixture
def mixed():
    models = [
        bridge.model(U=U, F=F, stages=["young", "adult"], projection_interval=0.5),
        bridge.model(A=np.arange(9).reshape(3, 3)),
        bridge.model(U=U / 2, F=F, stages=["small", "large"]),
    ]
    metadata = {"site": ["a", "b", None], "n": pd.array([1, None, 3], dtype="Int32")}
    return bridge.Stack(models, metadata=pd.DataFrame(metadata))


@pytest.mark.parametrize("given", ["UF", "AF", "AU"])
def test_third_matrix_follows_from_two(given):
    whole = {"A": U + F, "U": U, "F": F, "C": 0 * U}
    built = bridge.model(**{name: whole[name] for name in given})
    for name, expected in whole.items():
        assert built[name].dims == ("to_stage", "from_stage")
        assert_array_equal(built[name], expected)


def test_split_is_never_guessed():
    assert list(bridge.model(A=U + F).data_vars) == ["A"]
    assert not bridge.model(U=U)["fecundity_known"]


def test_model_does_not_share_memory_with_its_input():
    u = U.copy()
    built = bridge.model(U=u, F=F)
    u[:] = 9
    assert_array_equal(built["U"], U)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs matrices"),
        ({"A": [[1, 2, 3], [4, 5, 6]]}, "must be square"),
        ({"A": [[1, 2], [3]]}, "real numbers"),
        ({"A": [["a"]]}, "real numbers"),
        ({"A": [[1j]]}, "real numbers"),
        ({"F": F}, "from F alone"),
        ({"U": U, "F": np.eye(3)}, "same stages"),
        ({"A": U, "stages": ["one"]}, "needs 2 names"),
        ({"A": U, "projection_interval": 0}, "must be positive"),
    ],
)
def test_malformed_model(arguments, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.model(**arguments)


def test_labelled_columns_are_put_in_the_order_of_the_rows():
    frame = pd.DataFrame(U + F, index=["y", "a"], columns=["y", "a"])[["a", "y"]]
    assert_array_equal(bridge.model(frame)["A"], U + F)
    shuffled = bridge.model(U + F, stages=["y", "a"]).isel(from_stage=[1, 0])
    assert_array_equal(bridge.Stack([shuffled])[0]["A"], U + F)


def test_one_model_keeps_cells_names_and_metadata(mixed):
    first = mixed[0]
    assert first["A"].sel(to_stage="young", from_stage="adult") == 3
    assert first.attrs == {"site": "a", "n": 1}
    assert first["projection_interval"] == 0.5
    assert_array_equal(mixed[-2]["A"], np.arange(9).reshape(3, 3))
    assert not mixed[1]["split_known"]
    assert bridge.Stack([first, mixed[1]]).metadata["site"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "key",
    [
        slice(0, None, 2),
        [0, -1],
        [True, False, True],
        np.array([1, np.nan, 1]),
        pd.Series([True, None, True], dtype="boolean"),
        xr.DataArray([True, False, True]),
    ],
)
def test_selection(mixed, key):
    chosen = mixed[key]
    assert chosen.metadata["n"].tolist() == [1, 3]
    xr.testing.assert_identical(chosen[1], mixed[2])


def test_query_sees_the_callers_variables(mixed):
    least = 2
    assert mixed.query("n > @least").metadata["n"].min() > least
    assert len(mixed.query("site == 'nowhere'")) == 0


def test_bad_selection(mixed):
    with pytest.raises(IndexError):
        mixed[3]
    with pytest.raises(bridge.BridgeError, match="2 values"):
        mixed[[True, False]]
    with pytest.raises(bridge.BridgeError, match="columns are: site, n"):
        mixed.query("place == 'a'")


def test_immutable(mixed):
    table = mixed.metadata
    table.loc[0, "site"] = "changed"
    mixed[0]["A"].values[:] = 0
    assert mixed.metadata.loc[0, "site"] == "a"
    assert mixed[0]["A"].sum() > 0
    with pytest.raises(ValueError, match="read-only"):
        mixed.dataset["A"].values[0] = 1


def test_padding_only_when_sizes_differ_and_is_undone(mixed):
    assert mixed.dataset.sizes["cell"] == 4 + 9 + 4
    assert {n: d.sizes["model"] for n, d in mixed.by_size().items()} == {2: 2, 3: 1}
    assert not mixed[[0, 2]].to_xarray()["A"].isnull().any()
    padded = mixed.to_xarray()
    assert padded["A"].isnull().sum() == 10
    xr.testing.assert_identical(bridge.Stack(padded).dataset, mixed.dataset)


def interval(version, **columns):
    count = len(next(iter(columns.values())))
    values = {"n_stages": [1] * count, "A": [1.0] * count}
    stack = assemble(values, metadata=pd.DataFrame(columns), version=version)
    return stack.dataset["projection_interval"].values


def test_periodicity_is_steps_per_year():
    text = pd.Categorical(["2", "0.2; 1", "NA", None, "0"])
    assert_array_equal(interval({}, AnnualPeriodicity=text), [0.5, *[np.nan] * 4])


AGREEMENT = "http://www.compadre-db.org/Page/UserAgreement"


@pytest.mark.parametrize(
    ("version", "years"),
    [
        ({}, 2),
        ({"Version": "1.0.0"}, 2),
        ({"Database": "COMPADRE", "Version": "4.0.1"}, 0.5),
        ({"Database": "COMPADRE", "Version": "5.0.0"}, 2),
        ({"Database": "COMADRE", "Version": "2.0.1"}, 0.5),
        ({"Database": "COMADRE", "Version": "3.0.0"}, 2),
        ({"Version": "4.0.1", "DateCreated": "Nov_19_2016", "Agreement": AGREEMENT}, 0.5),
        ({"Version": "3.0.0", "DateCreated": "Jun_06_2019", "Agreement": AGREEMENT}, 2),
    ],
)
def test_renamed_periodicity_of_old_releases_is_inverted(version, years):
    assert interval(version, ProjectionInterval=["2"]) == years


def test_corrected_metadata_takes_effect():
    stack = bridge.Stack([U], metadata={"ProjectionInterval": [2]})
    assert bridge.Stack(stack, {"ProjectionInterval": [5]})[0]["projection_interval"] == 5
    assert bridge.Stack(stack, {"site": ["a"]})[0]["projection_interval"] == 2


@pytest.mark.parametrize("use", [bridge.growth_rate, bridge.summary, bridge.stochastic_growth_rate])
def test_a_census_in_place_of_its_model_is_told_what_to_call(use):
    steps = pd.DataFrame({"stage": ["a", "a"], "fate": ["a", "dead"], "young": [1, 0]})
    with pytest.raises(bridge.BridgeError, match=r"Census is not yet a model. Give its \.model"):
        use(bridge.Census(steps, stages=["a"], offspring={"a": "young"}))
