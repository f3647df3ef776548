import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import undefined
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


THREE_STAGE_PATTERNS = (np.arange(2**9)[:, None] >> np.arange(9) & 1).reshape(-1, 3, 3)


def test_period():
    assert bridge.period(rows("0 4; .5 0")) == 2
    assert bridge.period(rows("0 0 2.5; .4 0 0; 0 .3 0")) == 3
    assert bridge.period(rows("0 0 2.5; .4 0 0; 0 .3 .9")) == 1
    two, three = np.roll(np.eye(2), 1, 0), np.roll(np.eye(3), 1, 0)
    assert bridge.period(block_diag(two, three)) == 6
    assert bridge.period(block_diag(two, 0.9 * three)) == 2
    undefined("nilpotent", bridge.period, rows("0 0; .5 0"))


def test_components_and_block_form():
    A = random_models(200, 7, seed=4, density=0.2)["A"].values
    form, numbers = bridge.block_form(A), bridge.components(A)
    for i, matrix in enumerate(A):
        count, labels = connected_components(matrix, connection="strong")
        assert_array_equal(numbers[i][:, None] == numbers[i], labels[:, None] == labels)
        assert numbers[i].max() == count - 1
        order, block = form["order"][i], form["component"][i]
        assert_array_equal(form["matrix"][i], matrix[np.ix_(order, order)])
        assert_array_equal(block, numbers[i][order])
        assert not form["matrix"][i][block[:, None] > block].any()


def test_missing_transitions_are_the_cells_that_mend_the_life_cycle():
    A = THREE_STAGE_PATTERNS
    missing, reducible = bridge.missing_transitions(A), ~bridge.is_irreducible(A)
    assert_array_equal(missing.any(axis=(1, 2)), reducible)
    assert not A[missing].any()
    assert bridge.is_irreducible(A + missing).all()
    mends = bridge.is_irreducible(A[:, None, None] + np.eye(9).reshape(3, 3, 3, 3))
    one_is_enough = reducible & mends.any(axis=(1, 2))
    assert_array_equal(missing[one_is_enough], mends[one_is_enough])


def test_unreachable_stages():
    assert_array_equal(bridge.unreachable_stages(KILLER_WHALE), [0, 0, 0, 0])
    assert_array_equal(bridge.unreachable_stages(KILLER_WHALE, start=3), [1, 1, 1, 0])


def test_post_reproductive_stages():
    assert_array_equal(bridge.post_reproductive_stages(KILLER_WHALE), [0, 0, 0, 1])
    assert_array_equal(bridge.post_reproductive_stages(AWKWARD["post-reproductive"]), [0, 0, 1, 1])
    assert_array_equal(bridge.post_reproductive_stages(AWKWARD["immortal dead end"]), [0, 0, 0])


@pytest.mark.parametrize(
    ("A", "leslie"),
    [
        ("0 1 1; .5 0 0; 0 .5 .8", True),
        ("2", True),
        ("0 1 1; .5 .1 0; 0 .5 0", False),
        ("0 1 1; .5 0 0; .1 .5 0", False),
        ("0 1 1; .5 0 .1; 0 .5 0", False),
        ("0 2; 1.1 0", False),
        ("0 0; .5 0", False),
    ],
)
def test_is_leslie(A, leslie):
    assert bridge.is_leslie(rows(A)) is leslie


def test_leslie_without_fecundity():
    assert bridge.is_leslie(rows("0 0; .5 0"), require_fecundity=False) is True
