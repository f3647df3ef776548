import flint
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bridge.crosscheck.referee.exact import BITS, Exact, Undefined
from tests.published import rows


@pytest.fixture(autouse=True)
def _precision():
    with flint.ctx.workprec(BITS):
        yield


def referee(A):
    return Exact({"A": rows(A)}, {})


def test_closed_form():
    model = referee(".5 2; .25 0")
    assert model.growth_rate == 1
    assert_allclose(model.sensitivity, np.outer([1, 2], [0.8, 0.2]) / 1.2, rtol=1e-15)


def test_tiny_elements_are_not_zeros():
    v = referee("0 0 0; 1e-60 0 0; 0 1e-60 1").reproductive_value
    assert_allclose(v, [1e-120, 1e-60, 1], rtol=1e-15)


def test_classes_that_differ_by_rounding_are_tied():
    assert referee("1.0000000000000002 0; 1e-9 1").stable_stage.tolist() == [0, 1]
    with pytest.raises(Undefined, match="repeated_growth_rate"):
        _ = referee("1.0000000000000002 0; 0 1").stable_stage
