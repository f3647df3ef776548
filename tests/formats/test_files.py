import hashlib
import os
import shutil
import stat
import subprocess
import sys
from importlib.metadata import version
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from packaging.version import Version

import bridge
from bridge import BridgeError
from bridge.formats.netcdf import stack_file
from bridge.text_type import TEXT

EXAMPLE = files("bridge") / "examples" / "published.RData"
MODEL = bridge.model(A=[[0, 4], [0.5, 0]])
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and limits")


def test_the_content_tells_the_format_and_the_source_is_kept(tmp_path):
    shutil.copy(EXAMPLE, tmp_path / os.fsdecode("größe 桜.nc".encode()))
    stack = bridge.read(str(tmp_path / "größe 桜.nc"))
    assert stack.provenance == {
        "source_file": "größe 桜.nc",
        "source_sha256": hashlib.sha256(EXAMPLE.read_bytes()).hexdigest(),
        "database_version": "1",
    }
    bridge.write(stack[1:], tmp_path / "COPY.NC")
    copy = bridge.read((tmp_path / "COPY.NC").rename(tmp_path / "no suffix"))
    assert copy.provenance == stack.provenance | {"writer": f"mpm-bridge {bridge.__version__}"}


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), ("", "folder")])
def test_reading_what_is_not_a_file(tmp_path, name, cause):
    with pytest.raises(BridgeError, match=f"{name}: .*{cause}"):
        bridge.read(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (MODEL, "out.xyz", r"out\.xyz: Models cannot be written as \.xyz.*\.nc"),
        (pd.DataFrame(), "out", "out: Tables need a suffix"),
        (MODEL, "absent/out.nc", "no folder"),
        (np.eye, "out.nc", "not a result"),
        (xr.Dataset(), "out.nc", "nothing to write"),
        (pd.DataFrame({"a": pd.Series(["\udce9"], dtype=object)}), "out.csv", "Unicode"),
    ],
)
def test_refused_writes_leave_nothing(tmp_path, content, name, cause):
    with pytest.raises(BridgeError, match=cause):
        bridge.write(content, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_ctrl_c_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(stack, path):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(stack_file, "write", interrupted)
    (tmp_path / "out.nc").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        bridge.write(MODEL, tmp_path / "out.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
@pytest.mark.xfail(
    Version(version("netCDF4")) < Version("1.7.3"), reason="Its HDF5 crashes when Python exits."
)
def test_running_out_of_space_leaves_the_old_file(tmp_path):
    (tmp_path / "out.nc").write_bytes(b"old")
    code = """
import resource, sys, bridge, bridge.formats.netcdf.stacks
stack = bridge.read(sys.argv[1])
for size in (0, 1000, 30_000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
    try:
        bridge.write(stack, sys.argv[2])
    except bridge.BridgeError as error:
        print(error)
"""
    command = [sys.executable, "-c", code, EXAMPLE, tmp_path / "out.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout.count("free space")) == (0, "", 4)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
def test_modes_and_links_are_kept(tmp_path):
    (tmp_path / "usual").touch()
    bridge.write(MODEL, tmp_path / "out.nc")
    assert (tmp_path / "out.nc").stat().st_mode == (tmp_path / "usual").stat().st_mode
    (tmp_path / "out.nc").chmod(0o640)
    (tmp_path / "link.nc").symlink_to("out.nc")
    bridge.write(bridge.Stack([MODEL, MODEL]), tmp_path / "link.nc")
    assert stat.S_IMODE((tmp_path / "out.nc").stat().st_mode) == 0o640
    assert len(bridge.read(tmp_path / "out.nc")) == 2


RESULTS = pd.DataFrame(
    {
        "model": [7, 8, 9],
        "species": pd.array(['桜, "a"\rb', None, ""], TEXT),
        "growth_rate": [0.1 + 0.2, np.nan, 5e-324],
        "ergodic": pd.array([True, None, False], "boolean"),
    }
)


def test_csv_keeps_every_digit(tmp_path):
    bridge.write(RESULTS, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().decode() == (
        'model,species,growth_rate,ergodic\n7,"桜, ""a""\rb",0.30000000000000004,TRUE\n'
        "8,,,\n9,,5e-324,FALSE\n"
    )
    assert RESULTS["ergodic"].dtype == "boolean"


def test_row_labels_are_written_but_not_row_numbers(tmp_path):
    for table in (RESULTS.set_index("model")[1:], RESULTS.iloc[[1, 2]]):
        bridge.write(table, tmp_path / "out.csv")
        assert (tmp_path / "out.csv").read_text().startswith("model,species,growth_rate,ergodic\n8")


def test_a_netcdf_table_is_plain(tmp_path):
    bridge.write(RESULTS, tmp_path / "out.nc")
    plain = xr.load_dataset(tmp_path / "out.nc")
    assert plain["growth_rate"].sel(model=7) == 0.1 + 0.2
    assert plain["species"].values.tolist() == ['桜, "a"\rb', "", ""]
    assert plain["species_missing"].values.tolist() == [False, True, False]
    np.testing.assert_array_equal(plain["ergodic"], [1, np.nan, 0])
    with pytest.raises(BridgeError, match="table of results"):
        bridge.read(tmp_path / "out.nc")
    bridge.write(RESULTS[:0], tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc")["species"].shape == (0,)
