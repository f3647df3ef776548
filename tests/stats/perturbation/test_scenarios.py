import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import LOGGERHEAD, PUBLISHED, split


def test_loggerhead():
    eggs = bridge.change_rates(LOGGERHEAD, transitions="fecundity", factor=2)
    hatchlings = bridge.change_rates(LOGGERHEAD, transitions="survival", from_stage=0, total=1)
    printed([bridge.growth_rate(eggs), bridge.growth_rate(hatchlings)], "0.983198 0.966505")
    assert_array_equal(eggs["U"], LOGGERHEAD["U"])
    with pytest.warns(bridge.BridgeWarning, match="survival_above_one"):
        needed = bridge.required_change(LOGGERHEAD, transitions="survival", from_stage=0)
    assert_allclose(needed, 1 / bridge.net_reproductive_rate(LOGGERHEAD))


@pytest.mark.parametrize("transitions", ["all", "survival", "growth", "stasis", "reproduction"])
def test_the_required_change_reaches_the_target(transitions):
    stack = bridge.Stack([*PUBLISHED, *AWKWARD.values(), random_models(20, 4, seed=5)])
    factor = bridge.required_change(stack, transitions=transitions, target=1.2)
    changed = bridge.change_rates(stack, transitions=transitions, factor=factor)
    assert factor.notnull().sum() > 20
    assert_allclose(bridge.growth_rate(changed), 1.2 + 0 * factor, rtol=1e-10)
    A, U, F, C = (changed[factor.notnull() & (stack.sizes > 2)].dataset[x] for x in "AUFC")
    assert_allclose(A, U + F + C, rtol=1e-14)


def test_one_cell_of_an_array():
    A, cell = np.array([[0, 2], [0.25, 0]]), {"from_stage": 0, "to_stage": 1}
    assert_allclose(bridge.required_change(A, **cell), 2)
    assert_array_equal(bridge.change_rates(A, total=0.5, **cell), [[0, 2], [0.5, 0]])


def test_removing_a_type_leaves_exact_zeros():
    changed = bridge.change_rates(split(".1", ".2"), transitions="fecundity", factor=0)
    assert_allclose(changed["A"], 0.1, rtol=1e-15)
    assert bridge.change_rates(changed, transitions="survival", factor=0)["A"] == 0


def test_out_of_reach():
    for model, options in (
        (split(".5", "1.5"), {"transitions": "survival"}),
        (split(".5 0; .2 0"), {"transitions": "growth"}),
    ):
        undefined("out_of_reach", bridge.required_change, model, **options)
    undefined("out_of_reach", bridge.change_rates, np.zeros((2, 2)), from_stage=0, total=1)


@pytest.mark.parametrize(
    "options",
    [{}, {"factor": 1, "total": 1}, {"factor": -1}, {"factor": [1, 2]}, {"factor": np.nan}],
)
def test_malformed(options):
    with pytest.raises(bridge.BridgeError):
        bridge.change_rates(LOGGERHEAD, **options)
