import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.checks import undefined
from tests.published import TRILLIUM, rows

A = rows(".5 2; .3 .4")


def test_split_by_each_rule():
    for rule, R0 in (("first_row", 1.5), ("first_row_except_stasis", 2), (A > 1, 2)):
        assert_allclose(bridge.net_reproductive_rate(bridge.split(A, fecundity=rule)), R0)
    model = bridge.split(A, fecundity=rows(".2 2; 0 0"), clonality=rows("0 0; 0 .1"))
    assert_allclose(model["U"], rows(".3 0; .3 .3"))


def test_split_is_never_guessed_or_overdrawn():
    for options in ({}, {"fecundity": "top"}, {"fecundity": np.eye(3)}, {"fecundity": -A}):
        with pytest.raises(bridge.BridgeError):
            bridge.split(A, **options)
    undefined("negative", lambda A: bridge.split(A, fecundity=A * 2)["U"], A)
    undefined("negative", lambda A: bridge.split(A, fecundity=A > 1, clonality=A > 1)["U"], A)


def test_scale():
    with pytest.warns(bridge.BridgeWarning, match="survival_above_one"):
        scaled = bridge.scale_growth_rate(TRILLIUM, target=1.1)
    assert_allclose(bridge.growth_rate(scaled), 1.1)
    assert_allclose(scaled["A"], scaled["U"] + scaled["F"])
    assert_allclose(bridge.elasticity(scaled), bridge.elasticity(TRILLIUM))
    undefined("nilpotent", bridge.scale_growth_rate, rows("0 0; 1 0"))


def test_name_stages():
    assert bridge.name_stages(np.eye(10))["to_stage"][0] == "stage_01"
    named = bridge.name_stages(A, names=["a", "b"])
    assert named.sel(to_stage="a", from_stage="b") == 2
    stack = bridge.name_stages(bridge.Stack([A, [[1]]]), prefix="s")
    assert_array_equal(stack.dataset["stage_name"], ["s1", "s2", "s1"])
    for models in (A, bridge.model(A).chunk()):
        with pytest.raises(bridge.BridgeError, match="needs 2 names"):
            bridge.name_stages(models, names=["a"])


def test_an_unknown_rule_says_how_to_name_other_cells():
    with pytest.raises(bridge.BridgeError, match="give a matrix like A"):
        bridge.split([[0.5, 2], [0.3, 0.4]], fecundity="last_column")
