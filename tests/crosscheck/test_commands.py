"""crosscheck and doctor, with base R standing in for the packages."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.crosscheck import run, table
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.r import diagnosis
from bridge.stack.stack import labels_in

EXAMPLE = str(files("bridge") / "examples" / "published.RData")
GROWTH = replace(table.choose("growth_rate")[0], r="max(Mod(base::eigen(A)$values))")


@pytest.fixture
def rows(monkeypatch):
    rows = [GROWTH]
    monkeypatch.setattr(table, "table", lambda: rows)
    return rows


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def crosscheck(*words):
    return command("crosscheck", EXAMPLE, "--route", "rscript", *words)


def test_agreement(rscript, rows):
    result = crosscheck()
    assert result.exit_code == 0
    assert "0 of 5 values unexplained" in result.stdout


def test_a_fault_of_ours_with_its_report_and_script(rscript, rows, monkeypatch, tmp_path):
    right = bridge.growth_rate
    monkeypatch.setattr(bridge, "growth_rate", lambda models: right(models) + 1)
    stack = bridge.read(EXAMPLE)
    label, paths = str(labels_in(stack)[2]), (tmp_path / "check.json", tmp_path / "why.R")
    assert crosscheck("--model", label, "-o", paths[0], "--script", paths[1]).exit_code == 1
    (found,) = json.loads(paths[0].read_text("utf-8"))["differences"]
    assert (found["model"], found["right"]) == (label, "R")
    printed = rscript(paths[1].read_text("utf-8")).splitlines()[-1].split()
    np.testing.assert_allclose(
        np.array(printed, float) - right(stack[2]["A"].values), [0, 1, 0], atol=1e-12
    )


def test_two_r_share_a_large_stack_that_is_not_split(rscript, rows, monkeypatch):
    monkeypatch.setattr(run, "_LEAST_FOR_TWO", 1)
    monkeypatch.setattr(run, "_MOST_FOR_ALL", 1)
    rows += [Counterpart("longevity", "U", "U"), Counterpart("period", "stop()", "A")]
    sizes = [7, 1, 2, 6, 3, 5, 4, 1]
    report = bridge.crosscheck([np.ones((n, n)) for n in sizes], route="rscript")
    np.testing.assert_allclose(report.values["r"], sizes)
    assert set(report.values["outcome"]) == {"agreed"}
    assert list(report.not_checked) == ["longevity"]
    assert "--statistics all" in report.notes[0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["-o", "check.txt"], "suffix"),
        (["--script", "why.py"], "suffix"),
        (["--statistics", "growth_rate,x[a, b]"], "'x[a, b]'"),
        (["--model", "none"], "no model 'none'"),
        (["--timeout", "0"], "positive"),
        (["--route", "ssh"], "auto, rpy2 or rscript"),
    ],
)
def test_bad_usage(words, said):
    result = crosscheck(*words)
    assert result.exit_code == 2
    assert said in result.stderr


def test_a_check_of_nothing_does_not_pass():
    with pytest.raises(bridge.BridgeError, match="not split"):
        bridge.crosscheck([[1]], statistics="longevity")
    with pytest.raises(bridge.BridgeError, match="no models"):
        bridge.crosscheck(bridge.Stack([[[1]]])[:0])


def test_a_missing_package(rscript, rows, monkeypatch):
    monkeypatch.setattr(diagnosis, "ROUTES", ["rscript"])
    assert command("doctor").exit_code == 0
    rows.append(Counterpart("growth_rate", "notInstalled::lambda(A)", "A", variant="other"))
    for result, status in ((crosscheck(), 2), (command("doctor"), 1)):
        assert result.exit_code == status
        assert "install.packages(c('notInstalled'))" in result.output


def test_without_r(monkeypatch):
    for name in ("PATH", "R_HOME", "PROGRAMFILES"):
        monkeypatch.setenv(name, "")
    for result, status in ((crosscheck(), 2), (command("doctor"), 1)):
        assert result.exit_code == status
        assert "R was not found" in result.output
