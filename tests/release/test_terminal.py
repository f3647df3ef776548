"""Every command under a plain ASCII locale, on Windows's code page, and with no one reading."""

import errno
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bridge
from bridge.app import terminal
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
# One process runs them all, since starting takes longer than the work. "|" is a closed pipe.
PROGRAM = """
import json, os, sys, warnings
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="bridge")
from bridge.app.cli import main
codes = []
for line in sys.argv[1:]:
    if line.endswith("|"):
        reading, writing = os.pipe()
        os.dup2(writing, 1)
        os.close(reading)
    sys.argv[1:] = line.removesuffix("|").split()
    try:
        main()
    except SystemExit as end:
        codes.append(end.code)
heavy = sorted({"numpy", "pandas", "scipy", "xarray", "matplotlib"} & sys.modules.keys())
if heavy:  # from Python too, a name that the locale lacks
    from bridge import read
    read("\\xfc.json")
with open("ended.json", "w", encoding="utf-8") as file:
    json.dump([codes, heavy], file)
"""


def native(text):
    """For the system, also when these tests are themselves run under an ASCII locale."""
    return os.fsdecode(text.encode())


@pytest.fixture
def run(tmp_path):
    (folder := tmp_path / native("Müller's 桜 [1] 100%")).mkdir()
    model = bridge.model(U=[[0, 0], [0.5, 0.5]], F=[[0, 1], [0, 0]], stages=["桜", "é"])
    bridge.write(bridge.Stack([model], {"species": ["Æsculus 桜"]}), folder / native("ü.json"))
    (folder / native("桜.csv")).write_text("stage,fate,born\né,桜,0\n桜,桜,3\n桜,dead,1\n", "utf-8")
    (folder / native("λ.csv")).write_text("model,lambda\n1,1\n", "utf-8")

    def run(lines, **env):
        command = [
            sys.executable,
            "-X",
            "warn_default_encoding",
            "-c",
            PROGRAM,
            *map(native, lines),
        ]
        done = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True)
        assert done.returncode == 0, done.stderr
        codes, heavy = json.loads((folder / "ended.json").read_bytes())
        assert dict(zip(lines, codes, strict=True)) == dict.fromkeys(lines, 0), done.stderr
        return done, heavy

    return run


def test_an_ascii_locale_and_a_closed_pipe(run):
    done, _ = run([*HELP, *WORK, *(f"{line}|" for line in WORK[:6])], **ASCII)
    assert all(line.startswith((b"Warning: ", b"Wrote ")) for line in done.stderr.splitlines())
    assert b"\\xc6sculus \\u685c" in done.stdout
    assert b"\\u03bb does not depend" in done.stderr


def test_the_lists_of_names_are_ascii():
    """lazy_loader reads them in the locale's encoding."""
    stubs = Path(bridge.__file__).parent.rglob("*.pyi")
    assert {stub.read_bytes().isascii() for stub in stubs} == {True}


def test_the_code_page_of_windows():
    with redirect_stdout(io.TextIOWrapper(printed := io.BytesIO(), "cp1252")):
        terminal.show(["λ of Æsculus"])
        assert printed.getvalue().strip() == b"\\u03bb of \xc6sculus"


def test_a_failure_of_the_system_is_one_line(monkeypatch):
    def fail(*_, **__):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(Source, "stack", fail)
    result = CliRunner().invoke(app, ["summary", "any.nc"])
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


def test_no_help_is_heavy_or_needs_a_reader(run):
    done, heavy = run([f"{line}|" for line in HELP], PYTHONIOENCODING="cp1252")
    assert (done.stderr, heavy) == (b"", [])
