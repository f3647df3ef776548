import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bridge
from bridge.stack.stack import assemble, variables_of
from tests.checks import undefined
from tests.published import THREE_STAGE, split


def test_bind_joins_columns_of_different_types():
    old = bridge.Stack([THREE_STAGE], {"year": [2001.0], "n": [3], "kind": pd.Categorical(["a"])})
    new = bridge.Stack([[[0.5]]], {"year": ["2002"], "kind": pd.Categorical(["b"])})
    both = bridge.bind([old, new])
    assert both.metadata["year"].tolist() == ["2001", "2002"]
    assert both.metadata["n"].tolist() == [3, pd.NA]
    assert both.metadata["kind"].cat.categories.tolist() == ["a", "b"]
    assert_array_equal(both[0]["U"], THREE_STAGE["U"])
    undefined("no_split", bridge.life_expectancy, both[1])


def test_bind_keeps_the_meaning_of_an_old_interval():
    values = {name: variables_of(bridge.Stack([[[1]]]))[name] for name in ("A", "n_stages")}
    old, new = (
        assemble(
            values,
            metadata=pd.DataFrame({"ProjectionInterval": [2.0]}),
            version={"Database": "COMPADRE", "Version": version},
        )
        for version in ("4.0.1", "6.0.0")
    )
    with pytest.warns(bridge.BridgeWarning, match="steps per year"):
        both = bridge.bind([old, new])
    assert both.version == {}
    assert both.metadata["ProjectionInterval"].tolist() == [0.5, 2]
    assert_array_equal(both.dataset["projection_interval"], [0.5, 2])


def test_the_halves_of_a_release_bind_to_the_whole(release):
    db = release("COMPADRE_v.4.0.1")
    whole = bridge.bind([db[:100], db[:0], db[100:]])
    pd.testing.assert_frame_equal(whole.metadata, db.metadata)
    pd.testing.assert_frame_equal(whole.stage_table, db.stage_table)
    assert whole.dataset["A"].values.tobytes() == db.dataset["A"].values.tobytes()
    assert whole.version == db.version


def test_stage_classes_serve_as_start():
    classes = [["Seed", "active"], [None, "active"], ["active", "dorm"], ["prop", "prop"]]
    db = bridge.build_database([split(".5 0; .1 .8")] * 4, stage_classes=classes)
    assert db.stage_table["MatrixClassOrganized"].iloc[0] == "prop"
    found = bridge.stage_classes(db)
    assert_array_equal(found["first_active"], [1, np.nan, 0, np.nan])
    assert_array_equal(found["has_propagule"], [1, np.nan, 0, 1])
    expectancy = bridge.life_expectancy(db, start=found["first_active"])
    np.testing.assert_allclose(expectancy, [5, np.nan, 3, np.nan])


@pytest.mark.parametrize(
    ("classes", "message"), [([["active"] * 2], "per stage"), ([["egg"]], "egg")]
)
def test_wrong_stage_classes(classes, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.build_database([[[1]]], stage_classes=classes)
