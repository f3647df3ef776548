import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bridge
from tests.published import KILLER_WHALE, rows


@pytest.mark.parametrize(
    ("A", "irreducible", "primitive", "ergodic"),
    [
        ("0 0 2.5; .4 0 0; 0 .3 .9", True, True, True),
        ("0 0 2.5; .4 0 0; 0 .3 0", True, False, True),
        ("0 2.5 0; .4 .3 0; 0 .2 .9", False, False, False),
        ("0 0 2.5; .4 .3 0; 0 0 .9", False, False, False),
        ("0 1e-200 1e-200; 1e-200 0 0; 0 1e-200 0", True, True, True),
        (".2 0; .5 .9", False, False, True),
        ("1 0; 0 1", False, False, False),
        ("0", True, False, True),
    ],
)
def test_patterns(A, irreducible, primitive, ergodic):
    assert bridge.is_irreducible(rows(A)) is irreducible
    assert bridge.is_primitive(rows(A)) is primitive
    assert bridge.is_ergodic(rows(A)) is ergodic


def test_killer_whale_is_reducible():
    assert bridge.is_irreducible(KILLER_WHALE) is False


def test_every_pattern_of_four_stages():
    A = (np.arange(2**16)[:, None] >> np.arange(16) & 1).reshape(-1, 4, 4)
    power = np.linalg.matrix_power
    assert_array_equal(bridge.is_irreducible(A), power(A + np.eye(4, dtype=int), 3).all((1, 2)))
    assert_array_equal(bridge.is_primitive(A), power(A, 10).all((1, 2)))


def test_compadre_row_where_a_floating_point_power_fails(release):
    assert bridge.is_primitive(release("COMPADRE_v.6.23.5.0")[8179]) is True
