import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_matrix

import bridge
from bridge import BridgeError
from tests.formats.plain import STACK, STAGES, A, F, U, assert_matrix, names


def cell(*items):
    array = np.empty(len(items), object)
    for position, item in enumerate(items):
        array[position] = item
    return array


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"teasel": A, "lambda": 1.2, "n0": [1, 2, 3]},
        {"A": csc_matrix(A)},
        {"T": U, "F": F},
        {"years": np.dstack([U, A])},
        {"years": cell(np.eye(2), A)},
        {"plant": {"matU": U, "matF": F, "site": "north"}},
        {"plants": np.array([(U, "a"), (A, "b")], [("A", object), ("site", object)])},
    ],
)
def test_wherever_matrices_are_kept(tmp_path, variables, packed):
    savemat(tmp_path / "m.mat", variables, do_compression=packed)
    assert_matrix(bridge.read(tmp_path / "m.mat")[-1], A)


def test_parts_that_are_not_named_as_such(tmp_path):
    savemat(tmp_path / "m.mat", {"A": A, "B": U, "C": F, "stages": STAGES})
    with pytest.warns(bridge.BridgeWarning, match=r"passed over: 'B'.*'C'.*object"):
        assert_matrix(bridge.read(tmp_path / "m.mat")[0], A)
    stack = bridge.read(tmp_path / "m.mat", object="U=B,F=C")
    assert_matrix(stack[0], A)
    assert names(stack) == STAGES


def test_scipy_reads_what_we_write(tmp_path):
    bridge.write(STACK[:1], tmp_path / "m.mat")
    np.testing.assert_array_equal(loadmat(tmp_path / "m.mat")["U"], U)
    bridge.write(STACK, tmp_path / "m.mat")
    np.testing.assert_array_equal(loadmat(tmp_path / "m.mat")["A"][0, 0], A)


def test_a_huge_sparse_matrix_is_refused(tmp_path):
    savemat(tmp_path / "m.mat", {"A": csc_matrix((10**5, 10**5))})
    with pytest.raises(BridgeError, match="MAX_EXPANSION"):
        bridge.read(tmp_path / "m.mat")


def test_a_sparse_matrix_without_its_values_is_refused(tmp_path):
    savemat(tmp_path / "m.mat", {"A": csc_matrix(np.ones((1, 1)))})
    data = bytearray((tmp_path / "m.mat").read_bytes()[:-16])
    data[132] -= 16  # the length of the variable
    (tmp_path / "m.mat").write_bytes(data)
    with pytest.raises(BridgeError, match="damaged"):
        bridge.read(tmp_path / "m.mat")
