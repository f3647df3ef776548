import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bridge


def biennial(s, f):
    """λ = √(s f)."""
    if s > 1:
        raise ValueError("not a probability")
    return bridge.model(U=[[0, 0], [s, 0]], F=[[0, f], [0, 0]])


@pytest.mark.parametrize("s", [1e-9, 0.3, 1])
def test_closed_form(s):
    table = bridge.parameter_sensitivity(biennial, {"s": s, "f": 4e3})
    assert list(table.index) == ["s", "f"]
    assert_allclose(table["sensitivity"], (s * 4e3) ** 0.5 / 2 / np.array([s, 4e3]), rtol=1e-9)
    assert_allclose(table["elasticity"], 0.5, rtol=1e-9)


def test_another_statistic():
    table = bridge.parameter_sensitivity(biennial, {"s": 0.5, "f": 4}, of=bridge.life_expectancy)
    assert_allclose(table["sensitivity"], [1, 0], rtol=1e-9)


@pytest.mark.parametrize("b", [-2.0, 0.0, 3.0])
def test_a_coefficient_of_any_sign(b):
    table = bridge.parameter_sensitivity(lambda b: [[np.exp(b)]], pd.Series({"b": b}))
    assert_allclose(table.loc["b"], [b, np.exp(b), b], rtol=1e-9)


def test_many_sets_of_parameters():
    sets = pd.DataFrame({"a": [1.0, 2, -1], "b": [3.0, 4, 1]}, index=["x", "y", "negative"])
    with pytest.warns(bridge.BridgeWarning, match="negative 1"):
        table = bridge.parameter_sensitivity(lambda a, b: (a * b**2)[:, None, None], sets)
    assert_allclose(table["sensitivity"], [9, 6, 16, 16, np.nan, np.nan])
    assert_allclose(table.loc["y", "elasticity"], [1, 2])


@pytest.mark.parametrize("parameters", [{}, [1], {"a": np.nan}, {"a": "x"}, {"a": [1, 2]}])
def test_malformed(parameters):
    with pytest.raises(bridge.BridgeError):
        bridge.parameter_sensitivity(lambda a: [[1.0]], parameters)
