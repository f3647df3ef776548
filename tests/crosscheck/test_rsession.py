"""The route to R, with base R standing in for the packages."""

import os
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.crosscheck import table
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.rsession import ask_r

EXAMPLE = str(files("bridge") / "examples" / "published.RData")


def test_cells_missing_values_and_errors_cross_over(rscript):
    pytest.importorskip("rpy2")
    stack = bridge.Stack([[[1, 2], [np.nan, 4]], [[5]]])
    rows = [Counterpart(name, r, "A") for name, r in (("whole", "A"), ("cell", "A[1, 2]"))]
    values = ask_r(stack, rows).values
    np.testing.assert_array_equal(values["whole"][0], [1, 2, np.nan, 4])
    assert values["cell"][0] == 2
    assert isinstance(values["cell"][1], str)


@pytest.mark.parametrize(
    ("expression", "status", "said"),
    [
        ("max(Mod(eigen(A)$values))", 0, "0 of 5 values unexplained"),
        ("max(Mod(eigen(A)$values)) + 1", 1, "5 of 5 values unexplained"),
        ("notInstalled::lambda(A)", 2, "install.packages"),
    ],
)
def test_exit_status(rscript, monkeypatch, expression, status, said):
    pytest.importorskip("rpy2")
    monkeypatch.setattr(table, "table", lambda: [Counterpart("growth_rate", expression, "A")])
    result = CliRunner().invoke(app, ["crosscheck", EXAMPLE])
    assert result.exit_code == status
    assert said in result.output


def test_without_r():
    environment = {**os.environ, "PATH": "", "R_HOME": ""}
    command = [sys.executable, "-m", "bridge", "crosscheck", EXAMPLE]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "R was not found" in done.stderr
