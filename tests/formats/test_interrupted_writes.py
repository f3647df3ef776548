"""A full disk, Ctrl-C or a kill during a write leaves the old file whole, whatever writes it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import typer
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.formats.netcdf.writer import Writer
from bridge.formats.registry import FORMATS

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, signals and links")

# The last word is the output, and the first with a dot the input.
WRITES = [
    *(f"convert in.json out{entry.models[0]}" for entry in FORMATS if entry.models),
    *(f"summary in.json -o out{entry.tables[0]}" for entry in FORMATS if entry.tables),
    "flags in.json -o out.csv",
    "compute elasticity in.json -o out.csv",
    "estimate steps.csv --offspring j=born -o out.nc",
    "simulate in.json --initial 9 --runs 9 -o out.csv",
    "simulate in.json --initial 9 --runs 9 --curves out.csv",
    "report in.json -o out.html",
    "crosscheck in.json --against results.csv -o out.html",
    "write_zarr in.json out.zarr",
]
# A limit on file size would stop its R first, so it has a test of its own.
AUDIT = "audit script.R -o out.json"
# Set MPM_BRIDGE_WRITE_LIMITS, such as 0,100,3000, for every mishap of every write at those sizes.
LIMITS = os.environ.get("MPM_BRIDGE_WRITE_LIMITS")
SHORT_RUN = {
    "full disk": "",
    "kill": r"convert.*(nc|xlsx|csv)|zarr",
    "Ctrl-C": r"convert.*(xlsx|rds)|zarr",
    "terminate": r"convert.*csv",
}
CASES = [
    (write, mishap, int(limit))
    for write in WRITES
    for mishap, chosen in SHORT_RUN.items()
    for limit in (LIMITS or "100").split(",")
    if LIMITS or re.search(chosen, write)
    # A library leaves SIGTERM to its caller.
    if mishap != "terminate" or write != WRITES[-1]
    # netCDF4 drops a signal that comes with a failed write. See the test of its own below.
    if mishap in ("full disk", "kill") or not write.endswith(".nc")
]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    model = bridge.model(U=[[0, 0], [0.5, 0.5]], F=[[0, 1], [0, 0]])
    bridge.write(model, folder / "in.json")
    (folder / "steps.csv").write_bytes(b"stage,fate,born\nj,a,0\nj,dead,0\na,a,3\na,dead,1\n")
    (folder / "results.csv").write_bytes(b"model,lambda\n1,1\n")
    (folder / "script.R").write_bytes(b"1 + 1\n")
    return folder


@pytest.fixture(scope="module")
def outcomes(inputs, tmp_path_factory):
    """For each case: the exit code, standard error, and the folder's files before and after."""
    folders = [shutil.copytree(inputs, tmp_path_factory.mktemp("write") / "in") for _ in CASES]
    bridge.write_zarr(bridge.model(A=[[2.0]]), store := tmp_path_factory.mktemp("old") / "store")
    jobs = []
    for folder, (write, mishap, limit) in zip(folders, CASES, strict=True):
        if (output := folder / write.split()[-1]).suffix == ".zarr":
            shutil.copytree(store, output)
        else:
            output.write_bytes(b"old")
        jobs.append([str(folder), write.split(), mishap, limit])
    before = list(map(contents, folders))
    program = Path(__file__).with_name("interrupting.py")
    env = os.environ | {"TMPDIR": str(store.parent), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-B", program]
    done = subprocess.run(command, input=json.dumps(jobs).encode(), env=env, capture_output=True)
    assert done.returncode == 0, done.stderr
    rows = zip(CASES, json.loads(done.stdout), before, map(contents, folders), strict=True)
    return {case: (*ending, old, new) for case, ending, old, new in rows}


@posix
def test_the_old_file_stays_whole(outcomes):
    """One test, so that the writes are run by one worker only."""
    codes = {"full disk": 2, "kill": -signal.SIGXFSZ, "Ctrl-C": 130, "terminate": 143}
    faults = {}
    for (write, mishap, limit), (code, said, before, after) in outcomes.items():
        if code == 0 and limit > 100 and after != before:
            continue  # the whole file was within the limit
        if mishap == "kill":
            after = {name: data for name, data in after.items() if ".mpm-bridge-" not in name}
        lines = [line for line in said.splitlines() if not line.startswith("Warning: ")]
        expected = [True] if mishap == "full disk" else []
        if (code, after, ["free space" in line for line in lines]) != (
            codes[mishap],
            before,
            expected,
        ):
            faults[write, mishap, limit] = code, said[-400:], after.keys() ^ before.keys()
    assert not faults, "\n".join(map(str, faults.items()))


@pytest.mark.parametrize("command", [["convert"], ["summary", "-o"]])
def test_ctrl_c_within_a_netcdf_file(inputs, tmp_path, monkeypatch, command):
    monkeypatch.setattr(Writer, "numbers", lambda *_: signal.default_int_handler(2, None))
    (output := tmp_path / "out.nc").write_bytes(b"old")
    result = CliRunner().invoke(
        app, [command[0], str(inputs / "in.json"), *command[1:], str(output)]
    )
    assert (result.exit_code, contents(tmp_path)) == (130, {"out.nc": b"old"})


@pytest.mark.parametrize("suffix", [entry.models[0] for entry in FORMATS if entry.models])
def test_no_file_is_open_when_it_is_replaced(tmp_path, monkeypatch, suffix):
    """Windows would refuse."""
    replace, held = Path.replace, []

    def watched(old, new):
        held.append([f.path for f in psutil.Process().open_files() if tmp_path.name in f.path])
        return replace(old, new)

    monkeypatch.setattr(Path, "replace", watched)
    bridge.write(bridge.model(A=[[0, 4], [0.5, 0]]), path := tmp_path / f"m{suffix}")
    bridge.write(bridge.read(path), path)
    assert held == [[], []]


def test_ctrl_c_as_an_audit_is_saved(inputs, tmp_path, monkeypatch, rscript):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "in"))
    Path("out.json").write_bytes(b"old")
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", lambda *_: signal.default_int_handler(2, None))
    assert (CliRunner().invoke(app, AUDIT).exit_code, contents(tmp_path)) == (130, before)


def test_every_command_with_an_output_is_tried():
    commands = typer.main.get_command(app).commands
    writing = {n for n, c in commands.items() if any(p.name == "output" for p in c.params)}
    assert writing <= {write.split()[0] for write in [*WRITES, AUDIT]}


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("write", [*WRITES[:-1], AUDIT])
def test_an_input_under_another_name_is_not_replaced(inputs, tmp_path, monkeypatch, write, link):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "in"))
    source, *_, output = (word for word in write.split() if "." in word)
    link(source, output)
    before = contents(tmp_path)
    result = CliRunner().invoke(app, write)
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert "input file" in result.stderr


def test_a_file_of_an_input_folder_is_not_replaced(tmp_path):
    (tmp_path / "2020.csv").write_bytes(b"0,4\n0.5,0\n")
    result = CliRunner().invoke(app, ["summary", str(tmp_path), "-o", str(tmp_path / "2020.csv")])
    assert (result.exit_code, contents(tmp_path)) == (2, {"2020.csv": b"0,4\n0.5,0\n"})
    for _ in range(2):  # a stack file there is no input
        result = CliRunner().invoke(app, ["convert", str(tmp_path), str(tmp_path / "all.nc")])
        assert result.exit_code == 0
