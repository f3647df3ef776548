import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import random_models
from tests.checks import printed, undefined
from tests.published import TRILLIUM, rows


def test_keeps_growth_and_stable_stage():
    models, groups = random_models(20, 5, seed=6, density=1), {"a": [0, 3], "b": 1, "c": [2, 4]}
    merged = bridge.collapse(models, groups=groups)
    w = bridge.stable_stage(models).values
    assert_allclose(bridge.growth_rate(merged), bridge.growth_rate(models))
    assert_allclose(bridge.stable_stage(merged).sel(stage="a"), w[:, 0] + w[:, 3])
    assert_allclose(merged["A"], merged["U"] + merged["F"])


def test_zero_weight():
    with pytest.warns(bridge.BridgeWarning, match="zero_weight"):
        merged = bridge.collapse(rows("1.2 0 0; 0 0 0; 0 .5 .2"), groups=[0, [1, 2]])
    assert_allclose(merged, [[1.2, 0], [0, 0.35]])


def test_zero_weight_must_not_change_growth():
    undefined("zero_weight", bridge.collapse, rows("1.2 0 0; 0 0 0; 0 9 .2"), groups=[0, [1, 2]])
    leslie = np.diag([0.001, 0.5, 0.5, 0.5, 0.5], -1)
    leslie[0, 1], leslie[-1, -1] = 90, 0.9
    undefined("zero_weight", bridge.collapse_leslie, leslie, classes=2)


def test_other_weights():
    assert_allclose(bridge.collapse(rows("0 4; 1 0"), groups=[[0, 1]], weights=[2, 1]), [[2]])


@pytest.mark.parametrize("groups", [[0, 1], [[0, 1], [1, 2, 3]], [[0, 1, 2, 3, 4]], [], "ab"])
def test_every_stage_once(groups):
    with pytest.raises(bridge.BridgeError):
        bridge.collapse(TRILLIUM, groups=groups)


def test_leslie_with_an_open_last_class():
    model = bridge.model(rows("0 1 1; .5 0 0; 0 .5 .8"), projection_interval=1)
    merged = bridge.collapse_leslie(model, classes=2)
    assert merged["projection_interval"] == 1.5
    printed(bridge.growth_rate(merged, unit="years"), "1.125782")


@pytest.mark.parametrize(("n", "classes"), [(6, 6), (6, 3), (6, 4), (7, 5), (7, 1), (1, 1)])
def test_leslie_keeps_growth_per_year(n, classes):
    rng = np.random.default_rng(n)
    U, (F, C) = np.diag(rng.random(n - 1), -1), np.zeros((2, n, n))
    U[-1, -1], F[0], C[0] = 0.3, rng.random(n), rng.random(n)
    model = bridge.model(U=U, F=F, C=C, projection_interval=1)
    merged = bridge.collapse_leslie(model, classes=classes)
    assert_allclose(bridge.growth_rate(merged, unit="years"), bridge.growth_rate(model))
    assert_allclose(merged["A"], merged["U"] + merged["F"] + merged["C"])
    assert not (merged["F"] + merged["C"])[1:].any()
    assert not np.tril(merged["U"], -2).any()
    assert not np.triu(merged["U"][:-1]).any()
    if classes == n:
        assert_allclose(merged.to_dataarray(), model.to_dataarray())


def test_not_leslie():
    undefined("not_leslie", bridge.collapse_leslie, TRILLIUM["A"].values, classes=2)
    undefined("too_few_stages", bridge.collapse_leslie, [[1]], classes=2)
    with pytest.raises(bridge.BridgeError, match="whole number"):
        bridge.collapse_leslie([[1]], classes=0.5)
