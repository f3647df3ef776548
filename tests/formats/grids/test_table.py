import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bridge
from bridge import BridgeError, BridgeWarning
from tests.formats.plain import no_warning, saved

CENSUS = "id,stage,size\n1,seed,0.5\n2,adult,\n3,adult,1200.25\n"
HEAD, BODY = CENSUS.split("\n", 1)
SAME = {
    "clean": CENSUS,
    "stray spaces": CENSUS.replace(",", " , "),
    "all quoted": '"id","stage","size"\n"1","seed ","0.5"\n"2","adult","NA"\n"3","adult","1200.25"',
    "European": CENSUS.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "sep line": "sep=|\n" + CENSUS.replace(",", "|"),
    "title": "Census of 2020\n\n" + CENSUS,
    "details": "Site,north\nYear,2020\n\n" + CENSUS,
    "groups": ",Measures,\n" + CENSUS,
    "units": f"{HEAD}\n-,,(cm)\n{BODY}",
    "totals": CENSUS + "Total,,1200.75\n",
    "footnote": CENSUS + "\nSizes are rounded\n",
    "empty cells around": CENSUS.replace("\n", ",,\n,,,,\n"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_saved_files_give_the_same_table(tmp_path, content):
    table = bridge.read_table(saved(tmp_path, content))
    assert list(table.columns) == ["id", "stage", "size"]
    assert table["id"].dtype == np.int64
    assert table["stage"].tolist() == ["seed", "adult", "adult"]
    np.testing.assert_array_equal(table["size"], [0.5, np.nan, 1200.25])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CENSUS.replace("0.5", "c. 0.5"), "'size' is text.*'c. 0.5'"),
        (CENSUS.replace("2,adult", "2,Adult."), "both 'Adult.' and 'adult'"),
        (CENSUS + "4,adult", "fewer cells.*line 5"),
        ("id;count\n1;1.200\n2;300", "'1.200' was read as decimal"),
        ("1,2\n3,4", "taken as column names"),
    ],
)
def test_doubts_are_told(tmp_path, content, warning):
    with pytest.warns(BridgeWarning, match=warning):
        bridge.read_table(saved(tmp_path, content))


def test_an_unquoted_decimal_comma_is_refused(tmp_path):
    with pytest.raises(BridgeError, match="Line 2 has 4 cells"):
        bridge.read_table(saved(tmp_path, CENSUS.replace(".", ",")))


def test_identifiers_and_codes_stay_text(tmp_path):
    table = bridge.read_table(saved(tmp_path, "tag,sex,seen\n007,F,2020-01-31\n7,F,NA\n"))
    assert table["tag"].tolist() == ["007", "7"]
    assert table["sex"].tolist() == ["F", "F"]
    assert table["seen"][0] == pd.Timestamp(2020, 1, 31)


TEXTS = [
    "=1+1",
    "+A1",
    "-2+3",
    "@x",
    "\t=1",
    " =1",
    "'=1",
    "'a",
    "-",
    "NA",
    " a ",
    "a\r\nb",
    "#N/A",
]
TEXTS += ['"', "e\u0301", "a\x01_x000D_", "[1", "a;b", "Total"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json"])
def test_tables_read_back_unchanged(tmp_path, suffix):
    n = len(TEXTS)
    table = pd.DataFrame({"=name": TEXTS, "x": np.arange(n) / 7 - 1, "n": np.arange(n)})
    table = table.assign(
        code="1.10", comma="0,5", word="TRUE", flag=pd.array([True] * n, "boolean")
    )
    bridge.write(table, tmp_path / f"t.{suffix}")
    with no_warning():
        found = bridge.read_table(tmp_path / f"t.{suffix}")
    assert found.to_dict("list") == table.to_dict("list")


def test_text_is_never_a_formula(tmp_path):
    for name in ("t.csv", "t.xlsx"):
        bridge.write(pd.DataFrame({"=name": TEXTS, "n": 1}), tmp_path / name)
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        assert not [row for row in csv.reader(file) if row[0].lstrip()[0] in "=+-@"]
    column = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert {cell.data_type for cell in column} == {"s"}
    assert column[1].value == "=1+1"


def test_a_fault_in_many_columns_is_told_once(tmp_path):
    rows = "Adult,Adult,?,?\nadult,adult,?,1\n" + "seed,seed,2,3\n" * 100
    with pytest.warns(BridgeWarning) as caught:
        bridge.read_table(saved(tmp_path, "a,b,c,d\n" + rows))
    assert [str(warning.message) for warning in caught] == [
        "The column 'c' is text, not numbers, because of '?'. Likewise 'd'.",
        "The column 'a' has both 'Adult' and 'adult'. They stay apart. Likewise 'b'.",
    ]
