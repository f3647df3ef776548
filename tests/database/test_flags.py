import numpy as np
import pandas as pd
import pytest

import bridge
from tests.awkward import AWKWARD, random_models
from tests.published import rows, split


def flag(name, m):
    value = bridge.flags(m, checks=name).loc[0, name]
    return None if value is pd.NA else bool(value)


@pytest.mark.parametrize(
    ("U", "expected"),
    [
        (".6 0; .6 .5", [False, True, True]),
        (".5 0; .5 .5", [False, True, False]),
        (".1 0; .5 1", [True, True, False]),
        (".3333333333 0; .6666666666 .5", [False, True, False]),
        (".1 0; .5 .5", [False, False, False]),
        ("nan 0; .5 .5", [None, None, None]),
        ("nan 0; .5 1.5", [True, True, True]),
    ],
)
def test_the_readings_of_survival(U, expected):
    names = ["transition_at_least_one", "survival_at_least_one", "survival_above_one"]
    assert [flag(name, split(U)) for name in names] == expected


def test_zeros_that_mean_unknown_say_nothing_of_survival():
    m = bridge.model(rows("0 2; .5 .3"), U=np.zeros((2, 2)), F=np.zeros((2, 2)))
    for unsplit in (m, bridge.Stack([m], {"MatrixSplit": ["Indivisible"]}), m["A"].values):
        assert flag("no_split", unsplit)
        assert flag("primitive", unsplit)
        assert [flag(name, unsplit) for name in ("survival_above_one", "singular")] == [None] * 2
    assert flag("no_fecundity", AWKWARD["fecundity not measured"])
    assert not flag("no_fecundity", split(".5"))


def test_singular_is_about_the_fundamental_matrix():
    assert flag("singular", split(".5 .5; .5 .5"))
    assert not flag("singular", split("0 0; .5 .5"))


def test_a_stack_equals_a_loop_and_dask():
    stack = bridge.Stack(AWKWARD.values())
    loop = pd.concat([bridge.flags(m) for m in stack], ignore_index=True)
    pd.testing.assert_frame_equal(bridge.flags(stack).iloc[:, 1:], loop.iloc[:, 1:])
    dense = random_models(5, 3, seed=1)
    pd.testing.assert_frame_equal(bridge.flags(dense.chunk(model=2)), bridge.flags(dense))
    assert bridge.flags(stack[:0]).shape == (0, loop.shape[1])


def test_checks_are_chosen_by_either_name():
    assert list(bridge.flags([[1]], checks=["check_NA_A", "ergodic"])) == [
        "model",
        "missing_A",
        "ergodic",
    ]
    with pytest.raises(bridge.BridgeError, match="Did you mean 'primitive'"):
        bridge.flags([[1]], checks="primitve")
