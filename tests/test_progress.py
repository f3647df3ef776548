import io
import sys

import numpy as np
import pytest

import bridge

MODELS = bridge.Stack([np.eye(n) / 2 + 0.1 for n in (1, 2, 3, 4)])
Notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})


@pytest.mark.parametrize("name", ["growth_rate", "summary"])
@pytest.mark.parametrize(("kind", "shown"), [(Notebook, True), (io.StringIO, False)])
@pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")
def test_long_work_shows_in_a_notebook_and_is_wiped(monkeypatch, name, kind, shown):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    monkeypatch.setattr("bridge.progress._PATIENCE_SECONDS", 0)
    getattr(bridge, name)(MODELS)
    assert (f"\r{name} [#####...............] 25%" in stream.getvalue()) == shown
    assert not "".join(stream.getvalue().split("\r")[-2:]).strip()
