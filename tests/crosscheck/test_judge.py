import numpy as np
import pytest

from bridge.crosscheck.conditions import Condition
from bridge.crosscheck.counterpart import Counterpart, Failure
from bridge.crosscheck.judge import difference, judge
from bridge.crosscheck.referee.exact import Exact
from bridge.stack.variables import FACTS

NAN = np.array([np.nan])
ONE, TWO, THREE = (np.array([x]) for x in (1.0, 2.0, 3.0))
ALWAYS = Condition("other_question", "", lambda m: True, undefined=False)


def verdict(ours, theirs, A=1.0, **row):
    model = Exact({"A": np.array([[A]])}, FACTS)
    return judge(Counterpart("growth_rate", "", "A", **row), model, ours, theirs).outcome


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [
        (ONE, TWO, "explained"),
        (ONE, "singular", "explained"),
        (TWO, ONE, "unexplained"),
        (TWO, THREE, "unexplained"),
        (NAN, ONE, "unexplained"),
        (NAN, "singular", "unexplained"),
    ],
)
@pytest.mark.parametrize("conditions", [(), (ALWAYS,)])
def test_only_the_right_value_is_explained(ours, theirs, outcome, conditions):
    assert verdict(ours, theirs, exact=lambda m: 1.0, conditions=conditions) == outcome


def test_unusable_input_explains_only_an_undefined_value():
    assert verdict(NAN, ONE, A=-1) == "explained"
    assert verdict(NAN, "error", A=np.nan) == "agreed"
    assert verdict(TWO, ONE, A=-1) == "unexplained"
    assert verdict(NAN, ONE) == "unexplained"


@pytest.mark.parametrize(
    ("ours", "theirs", "agree"),
    [
        ([1, 0], [1 + 1e-9, 1e-16], True),
        ([1, np.inf], [1, np.inf], True),
        ([1, 1e-3], [1, 1.00001e-3], False),
        ([0], [1e-16], False),
        ([1, np.nan], [np.nan, 1], False),
        ([np.inf], [-np.inf], False),
        ([1], [1, 1], False),
    ],
)
def test_difference(ours, theirs, agree):
    assert (difference(np.array(ours, float), np.array(theirs, float), 1e-8) <= 1e-8) == agree


def test_a_wider_tolerance_needs_a_reason():
    with pytest.raises(ValueError, match="reason"):
        Counterpart("growth_rate", "", "A", tolerance=1e-4)


def test_a_crash_is_not_an_answer():
    crash = Failure("R crashed")
    assert verdict(ONE, crash, exact=lambda m: 1.0) == "explained"
    assert verdict(NAN, crash, A=-1) == "explained"
    assert verdict(NAN, crash) == "unexplained"
    assert verdict(ONE, crash, conditions=(ALWAYS,)) == "unexplained"


def test_a_recomputation_that_breaks_down_explains_nothing():
    assert verdict(ONE, TWO, exact=lambda m: 1 / 0) == "unexplained"
