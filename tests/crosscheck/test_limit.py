"""The referee's time limit."""

from contextlib import closing

import numpy as np

from bridge.crosscheck import limit
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.referee.exact import Exact
from bridge.stack.variables import FACTS


def test_a_recomputation_that_cannot_be_interrupted_is_ended(monkeypatch):
    monkeypatch.setattr(limit, "MOST_STAGES_AT_HAND", 0)
    model, two = Exact({"A": np.array([[2.0]])}, FACTS), np.array([2.0])
    quick = Counterpart("growth_rate", "", "A", lambda m: float(m.growth_rate))
    stuck = Counterpart("growth_rate", "", "A", lambda m: sum(range(10**15)))
    with closing(limit.TimedJudge(2)) as judge:
        assert judge(quick, model, two, "error").right == "ours"
        assert judge(stuck, model, two, "error")[:2] == ("unexplained", limit.TIMED_OUT)
        assert judge(quick, model, two, "error").explanation == limit.TIMED_OUT
