import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.published import KILLER_WHALE, PUBLISHED, TRILLIUM, rows, split

RESTING = bridge.model(
    U=rows(".1 0 0 0 0; .2 .1 0 0 0; 0 .5 .2 .3 0; 0 0 .4 .1 .2; 0 0 .1 .4 .6"),
    F=np.outer([1, 0, 0, 0, 0], [0, 0, 3, 0, 5]),
    stages=["seed", "young", "small", "resting", "large"],
)


def test_standard_stages():
    kinds = bridge.standard_stages(RESTING, propagule="seed").to_dataarray()
    assert_array_equal(kinds.argmax("variable"), [0, 1, 2, 3, 2])
    assert (kinds.sum("variable") == 1).all()
    with pytest.warns(bridge.BridgeWarning, match="no_reproduction"):
        assert bridge.standard_stages(split(".5"))["reproductive"].isnull().all()


def test_rearrange():
    moved = bridge.rearrange(RESTING)
    assert list(moved["to_stage"].values) == ["seed", "young", "small", "large", "resting"]
    assert (moved["U"] == RESTING["U"]).all()
    back = bridge.rearrange(moved, order=["seed", 1, 2, "resting", 3])
    assert back.identical(RESTING)
    with pytest.raises(bridge.BridgeError, match="exactly once"):
        bridge.rearrange(RESTING, order=[0, 1, 2, 3, 3])


def test_standardize_merges_the_stages_that_reproduce():
    standard = bridge.standardize(RESTING, propagule="seed")
    right = bridge.collapse(RESTING, groups=[0, 1, ["small", "large"], "resting"])
    assert_allclose(standard.to_dataarray(), right.to_dataarray())
    assert not standard["F"].sel(from_stage="post_reproductive").any()


def test_absent_stages():
    with pytest.warns(bridge.BridgeWarning, match="absent_stage"):
        A = bridge.standardize(KILLER_WHALE)["A"]
    assert_array_equal(A.isnull(), np.outer(*[[0, 1, 1, 1]] * 2) == 0)
    stack = bridge.standardize(PUBLISHED, drop_absent=True)
    assert_array_equal(stack.sizes, [2, 2, 2, 2, 3])
    assert_allclose(bridge.growth_rate(stack), bridge.growth_rate(PUBLISHED))
    assert stack[4]["to_stage"][-1] == "post_reproductive"
    with pytest.raises(bridge.BridgeError, match="Stack"):
        bridge.standardize(bridge.Stack([TRILLIUM, KILLER_WHALE]).to_xarray(), drop_absent=True)
