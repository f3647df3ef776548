import pytest

import bridge
from bridge import BridgeError, BridgeWarning
from tests.formats.plain import RAMAS, assert_matrix, names, saved


def test_each_type_of_matrix_is_a_model(tmp_path):
    with pytest.warns(BridgeWarning, match="density dependence.*multipliers"):
        stack = bridge.read(saved(tmp_path, RAMAS))
    assert stack.metadata["name"].tolist() == ["wet", "dry"]
    assert_matrix(stack[1], [[0, 2], [0.25, 0.8]])
    assert_matrix(stack[0], [[0.1, 1], [0.5, 0.9]], "U")
    assert_matrix(stack[0], [[0, 3], [0, 0]], "F")
    assert names(stack[:1]) == ["young", "adult"]
    assert stack[0]["projection_interval"] == 0.5


def test_constraints_that_are_ignored_give_no_split(tmp_path):
    assert "U" not in bridge.read(saved(tmp_path, RAMAS.replace(b"2 FALSE", b"2 TRUE"))).dataset


def test_a_short_row_is_refused(tmp_path):
    with pytest.raises(BridgeError, match="Line 19 must hold 2"):
        bridge.read(saved(tmp_path, RAMAS.replace(b"0.5 0.9", b"0.5")))
