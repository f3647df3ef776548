"""What Windows does differently, imitated."""

import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core

import bridge
from bridge import BridgeError
from bridge.app import cli


def denied(*_, **__):
    raise PermissionError(errno.EACCES, "Permission denied")


def test_brackets_in_a_name_are_no_pattern(tmp_path, monkeypatch, capsys):
    (tmp_path / "site[1].csv").write_text("0,4\n0.25,0\n")
    (tmp_path / "site1.csv").write_text("0,9\n0.75,0\n")
    windows = SimpleNamespace(**{**vars(os), "name": "nt"})
    monkeypatch.setattr(typer.core, "os", windows)
    monkeypatch.setattr(sys, "argv", ["mpm-bridge", "info", "site[1].csv"])
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli.terminal, "prepare", lambda: None)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        cli.main()
    assert "0.25" in capsys.readouterr().out


def test_an_output_that_is_open_in_excel(tmp_path, monkeypatch):
    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "replace", denied)
    with pytest.raises(BridgeError, match=r"out\.csv: .* open in Excel"):
        bridge.write(bridge.model(A=[[1.0]]), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_input_that_is_open_in_excel(tmp_path, monkeypatch):
    (path := tmp_path / "in.csv").write_text("0,4\n0.25,0\n")
    monkeypatch.setattr(Path, "open", denied)
    with pytest.raises(BridgeError, match=r"in\.csv: .* open in Excel"):
        bridge.read(path)
