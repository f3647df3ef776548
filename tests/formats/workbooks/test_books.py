"""What differs between .xlsx, .xls and .ods: cells, formulas, names and limits."""

import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.workbook.defined_name import DefinedName

import bridge
from bridge import BridgeError
from bridge.formats.files import candidates
from tests.formats.plain import STAGES, A, assert_matrix, names, saved, workbook
from tests.formats.workbooks.books import ods, xls

ROWS = [["Table 1"], [None, *STAGES], *([s, *r] for s, r in zip(STAGES, A.tolist(), strict=True))]


@pytest.fixture(params=["xlsx", "xls", "ods"])
def book(request, tmp_path):
    if request.param == "xlsx":
        return lambda **sheets: workbook(tmp_path, **sheets)
    return lambda **sheets: saved(tmp_path, {"xls": xls, "ods": ods}[request.param](**sheets))


def test_models_and_tables(book):
    path = book(plants=[["tag", "size", "note"], [1, 2.5, "é"], [2, 3.0, None]], matrix=ROWS)
    for options in ({}, {"range": "matrix!B3:D5"}):
        stack = bridge.read(path, **options)
        assert_matrix(stack[0], A)
        assert (len(stack), names(stack)) == (1, STAGES)
    table = bridge.read_table(path, sheet="plants")
    assert table.dtypes.tolist()[:2] == ["int64", "float64"]
    assert table["note"][0] == "é"
    assert pd.isna(table["note"][1])


def test_formulas_that_were_never_calculated(book):
    path = book(s=[["a", "b", "c"], [0, 4, 1], [0.5, 0.9, "=2*2"]])
    for read in (bridge.read, bridge.read_table):
        with pytest.raises(BridgeError, match="C3 has no saved result"):
            read(path)
    assert_matrix(bridge.read(path, range="A2:B3")[0], [[0, 4], [0.5, 0.9]])


def edited(path, *changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            for old, new in changes:
                data = data.replace(old, new)
            archive.writestr(name, data)
    return path


def calculated(path, result):
    results = [(empty, b"<v>%s</v>" % result) for empty in (b"<v />", b"<v/>", b"<v></v>")]
    return edited(path, *results, (b'fullCalcOnLoad="1"', b""))


def test_a_formula_can_truly_give_zero(tmp_path):
    path = calculated(workbook(tmp_path, s=[["=1-1", 4], [0.5, 0.9]]), b"0")
    assert_matrix(bridge.read(path)[0], [[0, 4], [0.5, 0.9]])


def test_a_product_points_at_its_matrix(tmp_path):
    rows = [[*row, 0.25, 0.5] for row in A.tolist()] + [[], ["=MMULT($A$1:$C$3,D1:D3)"]]
    assert_matrix(bridge.read(calculated(workbook(tmp_path, s=rows), b"7"))[0], A)


def test_named_ranges(tmp_path):
    rows = [[*row, 0.25, 0.5] for row in A.tolist()]
    book = openpyxl.load_workbook(workbook(tmp_path, s=rows))
    book.defined_names["Leslie"] = DefinedName("Leslie", attr_text="s!$A$1:$C$3")
    book.save(tmp_path / "named.xlsx")
    name = '<table:named-range table:name="Leslie" table:cell-range-address="$s.$A$1:.$C$3"/>'
    other = saved(
        tmp_path, ods(f"<table:named-expressions>{name}</table:named-expressions>", s=rows)
    )
    old = saved(tmp_path, xls("Leslie", s=rows), "named.xls")
    for path in (tmp_path / "named.xlsx", other, old):
        assert_matrix(bridge.read(path, range="leslie")[0], A)
        assert_matrix(bridge.read(path)[0], A)
        assert "A1:C3" in candidates(path)["Leslie"]
        with pytest.raises(BridgeError, match="names 'Leslie'"):
            bridge.read(path, range="Lefkovitch")


def test_an_error_in_an_ods_is_no_blank(tmp_path):
    error = (
        b'<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        b'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    with pytest.raises(BridgeError, match="'#DIV/0!' is not a number"):
        bridge.read(saved(tmp_path, ods(s=[[0, 4], [0.5, error]])), blank="zero")


def test_repeats_in_an_ods_count_in_full(tmp_path):
    cell = b'<table:table-cell table:number-columns-repeated="9000" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="999999">{cell.decode()}</table:table-row>'
    with pytest.raises(BridgeError, match="MAX_CELLS"):
        bridge.read(saved(tmp_path, ods(f'<table:table table:name="s">{row}</table:table>')))


def test_the_limit_on_cells(book, monkeypatch):
    path = book(s=ROWS)
    monkeypatch.setenv("MPM_BRIDGE_MAX_CELLS", "10")
    with pytest.raises(BridgeError, match="MAX_CELLS"):
        bridge.read(path)
