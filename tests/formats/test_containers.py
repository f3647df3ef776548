"""Workbooks, folders and archives."""

import datetime
import shutil
import zipfile

import pandas as pd
import pytest

import bridge
from bridge import BridgeError, BridgeWarning
from tests.formats.plain import STACK, A, F, U, assert_matrix, saved, workbook


def test_a_matrix_in_the_middle_of_a_later_sheet(tmp_path):
    rows = [[], [None, "Table 2"], [], *([None, None, *row] for row in A.tolist())]
    path = workbook(tmp_path, notes=[["Collected in 2020"]], data=rows)
    with pytest.warns(BridgeWarning, match="'notes' hold no models"):
        assert_matrix(bridge.read(path)[0], A)


def test_sheets_are_models_or_their_parts(tmp_path):
    path = workbook(tmp_path, U=U.tolist(), F=F.tolist())
    assert_matrix(bridge.read(path)[0], A)
    assert_matrix(bridge.read(path, sheet="F")[0], F)
    with pytest.raises(BridgeError, match=r"no sheet 'x'.*'U', 'F'"):
        bridge.read(path, sheet="x")
    with pytest.raises(BridgeError, match="option sheet"):
        bridge.read_table(path)
    plots = workbook(tmp_path, A=A.tolist(), B=A.tolist(), C=A.tolist())
    assert bridge.read(plots).metadata["name"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=1/2", "B2 has no saved result"), (datetime.date(2020, 5, 1), "Row 2, column 2")],
)
def test_cells_without_a_number_are_refused(tmp_path, cell, cause):
    with pytest.raises(BridgeError, match=cause):
        bridge.read(workbook(tmp_path, s=[[0, 4], [0.5, cell]]), blank="zero")


def test_a_matrix_too_long_for_a_cell_is_not_cut(tmp_path):
    with pytest.raises(BridgeError, match="long layout"):
        bridge.write(bridge.model([[1 / 3] * 50] * 50), tmp_path / "m.xlsx")


def test_folders_and_archives(tmp_path):
    folder = tmp_path / "plots"
    for name, content in {
        "year10.csv": "0,3\n.5,0",
        "year2_U.csv": ",a,b\na,0,0\nb,.5,.9",
        "year2_F.txt": "\tb\ta\nb\t0\t0\na\t4\t0",
        "README.txt": "1 2",
        "._year10.csv": "\0",
    }.items():
        saved(folder, content, name)
    for path in (folder, shutil.make_archive(tmp_path / "z", "zip", tmp_path, "plots")):
        with pytest.warns(BridgeWarning, match="README"):
            stack = bridge.read(path)
        assert stack.metadata["name"].tolist() == ["year2", "year10"]
        assert [m["A"].values.sum() for m in stack] == [5.4, 3.5]
        assert stack[0]["F"].sel(to_stage="a", from_stage="b") == 4
    saved(folder, "0,3\n.5,x\n", "year3.csv")
    with pytest.raises(BridgeError, match=r"year3\.csv: "):
        bridge.read(folder)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("UNPACKED_BYTES", "z.zip"),
        ("FILES", "z.zip"),
        ("CELLS", "m.csv"),
        ("CELLS", "m.xlsx"),
        ("CELLS", "m.parquet"),
        ("EXPANSION", "m.mat"),
        ("EXPANSION", "m.json"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, name):
    if name == "z.zip":
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", "0,1\n1,0" + "\n" * 5000)
            archive.writestr("b.csv", "0,1\n1,0")
    else:
        bridge.write(STACK, tmp_path / name)
    assert len(bridge.read(tmp_path / name)) > 1
    monkeypatch.setenv(f"MPM_BRIDGE_MAX_{limit}", "1000" if limit == "UNPACKED_BYTES" else "1")
    with pytest.raises(BridgeError, match=f"MAX_{limit}"):
        bridge.read(tmp_path / name)


def test_repeated_text_in_parquet_counts_in_full(tmp_path, monkeypatch):
    bridge.write(pd.DataFrame({"text": ["x" * 1000] * 1000}), tmp_path / "t.parquet")
    monkeypatch.setenv("MPM_BRIDGE_MAX_UNPACKED_BYTES", "100000")
    with pytest.raises(BridgeError, match="MAX_UNPACKED_BYTES"):
        bridge.read_table(tmp_path / "t.parquet")


def test_one_row_cannot_ask_for_a_huge_matrix(tmp_path):
    with pytest.raises(BridgeError, match="MAX_STAGES"):
        bridge.read(saved(tmp_path, "row,column,A\n1,900000000,1\n"))
