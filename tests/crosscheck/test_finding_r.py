"""Where R is looked for, and which rpy2 is advised for it."""

import os
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

import bridge
from bridge.crosscheck.r.rprocess import RUnavailable, find_rscript

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins for Rscript need a shell")


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    for name in ("PATH", "PROGRAMFILES", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / name))

    def make(home, version=""):
        path = tmp_path / home / "bin" / "Rscript"
        path.parent.mkdir(parents=True)
        path.write_text(f"#!/bin/sh\necho 'Rscript (R) version {version} (2025-01-01)'\n")
        path.chmod(0o755)
        return path

    return make


def test_the_newest_in_windows_folders_unless_the_registry_names_one(install, monkeypatch):
    with pytest.raises(RUnavailable, match="R was not found"):
        find_rscript()
    install("PROGRAMFILES/R/R-4.9.1")
    newest, chosen = install("LOCALAPPDATA/Programs/R/R-4.10.0"), install("elsewhere")
    assert find_rscript() == str(newest)

    def open_key(hive, name):
        if (hive, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(chosen.parents[1]), 1)})

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryValueEx=dict.get,
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert find_rscript() == str(chosen)


@pytest.mark.parametrize(("version", "extra"), [("4.4.3", '".[old-r]"'), ("4.6.0", '".[r]"')])
def test_the_error_names_the_extra_for_this_r(install, monkeypatch, version, extra):
    install(f"PROGRAMFILES/R/R-{version}", version)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(RUnavailable) as error:
        bridge.to_r(1)
    assert extra in str(error.value)
