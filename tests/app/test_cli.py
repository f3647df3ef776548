import os
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from rich.cells import cell_len
from typer.testing import CliRunner

import bridge
from bridge.app.cli import COMMANDS, app
from bridge.stats.reasons import REASONS

EXAMPLE = files("bridge") / "examples" / "published.RData"
INVALID = Path(__file__).parents[2] / "schemas" / "samples" / "v1" / "invalid"
NAME = "[bold]Æsculus[/x] 桜 :smile: \x1b[2J " + "very long " * 12 + "END"


def run(*arguments, columns=80):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": str(columns)})


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *map(str, arguments)], **options)


@pytest.fixture
def awkward(tmp_path):
    stack = bridge.Stack([bridge.model(A=[[2.0]])], {"SpeciesAccepted": [NAME], "[red]é": [1]})
    bridge.write(stack, path := tmp_path / os.fsdecode("é.nc".encode()))
    return path


def test_version():
    assert run("--version").stdout == f"mpm-bridge {bridge.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(command):
    assert f"    mpm-bridge {command}" in run(command, "--help").stdout


def test_help_imports_nothing_heavy():
    done = process("-X", "importtime", "-m", "bridge", "--help", text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not {"numpy", "pandas", "xarray", "netCDF4"} & imported


def test_info():
    result = run("info", EXAMPLE)
    facts = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert (result.exit_code, result.stderr) == (0, "")
    assert {"Models 5", "Stages 3 to 13", "Matrices A, U, F, C"} <= set(facts)


def test_the_main_job(tmp_path):
    assert run("convert", EXAMPLE, tmp_path / "stack.nc").exit_code == 0
    for name in ("out.csv", "out.nc"):
        result = run("summary", tmp_path / "stack.nc", "-o", tmp_path / name)
        assert (result.exit_code, result.stdout) == (0, "")
        assert result.stderr.startswith("Warning: ")
        assert len(result.stderr.splitlines()) == 2
    expected = bridge.summary(bridge.read(EXAMPLE))
    csv = pd.read_csv(tmp_path / "out.csv", engine="python", dtype=object).fillna({"notes": ""})
    csv = csv.replace({"TRUE": True, "FALSE": False})
    netcdf = xr.load_dataset(tmp_path / "out.nc").to_dataframe().reset_index()
    for found in (csv, netcdf):
        found = found[expected.columns].replace({"species": {"": None}}).astype(expected.dtypes)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("columns", [60, 80, 400])
def test_the_terminal_table_fits_and_is_whole(columns):
    lines = run("summary", EXAMPLE, columns=columns).stdout.splitlines()
    headings = [word for line in lines if line.startswith("model ") for word in line.split()[1:]]
    assert max(map(len, lines)) <= columns
    assert ["model", *headings] == list(bridge.summary(bridge.read(EXAMPLE)).columns)
    assert "1.02509" in lines[2].split() + lines[9].split()
    assert REASONS["reducible"] in " ".join(" ".join(lines).split())


def test_users_text_is_neither_markup_nor_cut(awkward):
    printed = run("summary", awkward).stdout
    assert NAME.replace("\x1b", "\\x1b") in " ".join(printed.split())
    assert max(map(cell_len, printed.splitlines())) <= 80
    assert "[red]é" in run("info", awkward).stdout


def test_no_models(tmp_path):
    bridge.write(bridge.Stack([]), tmp_path / "none.nc")
    assert "0 models." in run("summary", tmp_path / "none.nc").stdout
    assert run("info", tmp_path / "none.nc").exit_code == 0


@pytest.mark.parametrize("name", ["empty_file", "truncated", "text_file", "too_new", "absent"])
@pytest.mark.parametrize("command", [["info"], ["convert", "out.nc"], ["summary", "-o", "out.csv"]])
def test_bad_input_gives_one_message(tmp_path, monkeypatch, name, command):
    monkeypatch.chdir(tmp_path)
    result = run(command[0], INVALID / f"{name}.nc", *command[1:])
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith(f"Error: {INVALID / name}.nc: ")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", [["convert"], ["summary", "-o"]])
def test_the_input_is_never_overwritten(tmp_path, monkeypatch, option):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, "in.nc")
    result = run(option[0], tmp_path / "in.nc", *option[1:], "in.nc")
    assert result.exit_code == 2
    assert "input file" in result.stderr
    assert Path("in.nc").read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.parametrize("arguments", [["convert", EXAMPLE], ["nonsense"], ["info", "--what"]])
def test_bad_usage(arguments):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = process("-m", "bridge", "info", EXAMPLE, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_ascii_locale(awkward, tmp_path):
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    copy = tmp_path / os.fsdecode("桜/ü.nc".encode())
    copy.parent.mkdir()
    assert process("-m", "bridge", "convert", awkward, copy, env=env).returncode == 0
    assert bridge.read(copy).provenance["source_file"] == "é.nc"
    assert b"\\u685c" in process("-m", "bridge", "summary", copy, env=env).stdout
