"""Every command under a plain ASCII locale, on Windows's code page, and with no one reading."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import COMMANDS, app
from bridge.app.inputs import Source

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
HELP = ["--help", "--version", *(f"{name} --help" for name in COMMANDS)]
WORK = [
    "info ü.json",
    "summary ü.json",
    "flags ü.json",
    "simulate ü.json --initial 9 --runs 9",
    "estimate 桜.csv --offspring é=born",
    "crosscheck ü.json --against λ.csv",
]
for suffix in (".nc", ".rds", ".tsv", ".xlsx", ".parquet", ".mat"):
    WORK += [f"convert ü.json 桜{suffix}", f"info 桜{suffix}"]
# One process runs them all, since starting takes longer than the work.
PROGRAM = """
import json, os, sys, warnings
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="bridge")
from bridge.app.cli import main
codes = []
for line in sys.argv[1:]:
    if os.environ.get("NO_READER"):
        reading, writing = os.pipe()
        os.dup2(writing, 1)
        os.close(reading)
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        codes.append(end.code)
heavy = sorted({"numpy", "pandas", "scipy", "xarray", "matplotlib"} & sys.modules.keys())
with open("ended.json", "w", encoding="utf-8") as file:
    json.dump([codes, heavy], file)
"""


@pytest.fixture
def run(tmp_path):
    (folder := tmp_path / "Müller's 桜 [1] 100%").mkdir()
    model = bridge.model(U=[[0, 0], [0.5, 0.5]], F=[[0, 1], [0, 0]], stages=["桜", "é"])
    bridge.write(bridge.Stack([model], {"species": ["Æsculus 桜"]}), folder / "ü.json")
    (folder / "桜.csv").write_text("stage,fate,born\né,桜,0\n桜,桜,3\n桜,dead,1\n", "utf-8")
    (folder / "λ.csv").write_text("model,lambda\n1,1\n", "utf-8")

    def run(lines, **env):
        command = [sys.executable, "-X", "warn_default_encoding", "-c", PROGRAM, *lines]
        done = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True)
        assert done.returncode == 0, done.stderr
        codes, heavy = json.loads((folder / "ended.json").read_bytes())
        assert dict(zip(lines, codes, strict=True)) == dict.fromkeys(lines, 0), done.stderr
        return done, heavy

    return run


def test_an_ascii_locale(run):
    done, _ = run(HELP + WORK, **ASCII)
    assert b"\\xc6sculus \\u685c" in done.stdout
    assert b"\\u03bb does not depend" in done.stderr


def test_python_can_name_any_file_under_an_ascii_locale(tmp_path):
    code = r"import bridge as b; b.write(b.model([[2]]), '\xe9.json'); b.read('\xe9.json')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | ASCII, check=True)
    assert [os.fsencode(path.name) for path in tmp_path.iterdir()] == ["é.json".encode()]


def test_the_lists_of_names_are_ascii():
    """lazy_loader reads them in the locale's encoding."""
    stubs = Path(bridge.__file__).parent.rglob("*.pyi")
    assert {stub.read_bytes().isascii() for stub in stubs} == {True}


def test_the_code_page_of_windows(run):
    done, _ = run(HELP + WORK[:2], PYTHONIOENCODING="cp1252")
    assert "Æsculus \\u685c".encode("cp1252") in done.stdout


def test_a_closed_pipe_ends_quietly(run):
    done, _ = run(WORK[:6], NO_READER="1")
    assert all(line.startswith(b"Warning: ") for line in done.stderr.splitlines())


def test_a_failure_of_the_system_is_one_line(monkeypatch):
    def fail(*_, **__):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(Source, "stack", fail)
    result = CliRunner().invoke(app, ["summary", "any.nc"])
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


def test_no_help_is_heavy_or_needs_a_reader(run):
    done, heavy = run(HELP, NO_READER="1")
    assert (done.stderr, heavy) == (b"", [])
