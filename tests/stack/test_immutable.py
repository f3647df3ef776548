"""pandas 2 has no copy-on-write, so there a shared table would let a Stack change."""

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.stack.stack import assemble

HANDED_OUT = {
    "metadata": lambda stack: stack.metadata,
    "stage table": lambda stack: stack.stage_table,
    "of a subset": lambda stack: stack[:].metadata,
    "of an assigned": lambda stack: stack.assign(more=1).metadata,
    "summary": lambda stack: bridge.summary(stack, metadata=["rain", "site"]),
    "tidy": lambda stack: bridge.tidy(bridge.growth_rate(stack), stack),
    "flags": bridge.flags,
}


def table():
    return pd.DataFrame({"rain": [1.0, 2.0], "site": ["north", "south"], "species": ["a", "b"]})


def spoil(frame):
    for place in range(frame.shape[1]):
        frame.iloc[0, place] = frame.iloc[1, place]


@pytest.mark.parametrize("way", HANDED_OUT)
def test_changing_what_was_handed_out(way):
    values = {"A": np.array([0.5, 1.5]), "n_stages": [1, 1]}
    stack = assemble(values, metadata=table(), stage_table=table())
    spoil(HANDED_OUT[way](stack))
    for kept in (stack.metadata, stack.stage_table):
        assert kept.to_dict("list") == table().to_dict("list")


def test_changing_what_was_given():
    given, rain = table(), np.array([3.0, 4.0])
    stack = bridge.Stack([[[0.5]], [[1.5]]], metadata=given)
    others = [
        stack.assign(wet=rain),
        stack.assign(wet=pd.Series(rain, [1, 2], copy=False)),
        bridge.Stack(stack, metadata={"wet": rain}),
    ]
    spoil(given)
    rain[0] = 0
    assert stack.metadata.to_dict("list") == table().to_dict("list")
    assert [other.metadata["wet"].tolist() for other in others] == [[3, 4]] * 3
