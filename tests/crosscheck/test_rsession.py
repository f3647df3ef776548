"""The routes to R, with base R standing in for the packages."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress

import numpy as np
import pytest

import bridge
from bridge.crosscheck.counterpart import Counterpart, Failure
from bridge.crosscheck.r import rsession
from bridge.crosscheck.r.rprocess import ROUTES, RUnavailable
from bridge.crosscheck.r.rsession import Session

STACK = bridge.Stack([[[1, 2], [np.nan, 4]], [[5]], [[6]]])


def rows(**expressions):
    return [Counterpart(name, r, "A") for name, r in expressions.items()]


@pytest.fixture(params=ROUTES)
def route(request, rscript):
    if request.param == "rpy2":
        pytest.importorskip("rpy2")
    return request.param


def test_an_error_a_crash_and_a_hang_each_cost_one_value(route, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    asked = rows(
        whole="A",
        cell="A[1, 2]",
        crash="if (A[1] == 5) tools::pskill(Sys.getpid(), 11) else 1",
        hang="if (A[1] == 5) Sys.sleep(600) else 2",
    )
    with closing(Session(asked, route, timeout=3)) as session:
        values = session.ask(STACK).values
    np.testing.assert_array_equal(values["whole"][0], [1, 2, np.nan, 4])
    assert values["cell"][0] == 2
    assert "out of bounds" in values["cell"][1]
    assert values["crash"] == [1, "R crashed", 1]
    assert values["hang"] == [2, "R hung", 2]
    assert [isinstance(each[1], Failure) for each in values.values()] == [False, False, True, True]
    assert not list(tmp_path.iterdir())


def test_a_broken_rpy2_gives_way_to_rscript(rscript, tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with closing(Session(rows(first="A[1]"))) as session:
        assert session.route == "rscript"
        assert session.ask(STACK).values["first"] == [1, 5, 6]
    with pytest.raises(RUnavailable, match="R_getVar"):
        Session(rows(first="A[1]"), "rpy2")


def test_r_ends_when_python_is_killed(rscript, tmp_path):
    psutil = pytest.importorskip("psutil")
    code = f"""
import bridge
from {rsession.__name__} import Counterpart, Session
session = Session([Counterpart("stuck", "repeat NULL", "A")], "rscript")
print(flush=True)
session.ask(bridge.Stack([[[1]]]))
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, env=environment
    ) as python:
        python.stdout.readline()
        children = psutil.Process(python.pid).children(recursive=True)
        python.kill()
    assert len(children) >= 2
    for child in children:
        with suppress(psutil.NoSuchProcess):
            while child.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.05)
                assert time.time() - child.create_time() < 120
    assert not list(tmp_path.iterdir())
