import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from tests.formats.plain import A, saved, workbook


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_options_reach_the_format(tmp_path):
    path = saved(tmp_path, "0;1,234\n1;0\n")
    assert run("summary", path).exit_code == 2
    done = run("convert", path, tmp_path / "out.csv", "--decimal", ",", "--layout", "bare")
    assert done.exit_code == 0
    assert (tmp_path / "out.csv").read_text() == "0.0,1.234\n1.0,0.0\n"


def test_an_option_that_does_not_apply_is_refused(tmp_path):
    with pytest.raises(bridge.BridgeError, match="sheet does not apply to delimited text"):
        bridge.read(saved(tmp_path, "0,1\n1,0"), sheet="a")
    with pytest.raises(bridge.BridgeError, match="layout does not apply to JSON"):
        bridge.write(bridge.model(A), tmp_path / "m.json", layout="long")


def test_a_census_converts_as_a_table_but_not_to_a_stack(tmp_path):
    path = saved(tmp_path, "id;stage\n1;seed\n2;adult\n")
    assert "table of 2 rows" in run("convert", path, tmp_path / "out.csv").stderr
    assert (tmp_path / "out.csv").read_text() == "id,stage\n1,seed\n2,adult\n"
    assert run("convert", path, tmp_path / "out.nc").exit_code == 2


def test_info_lists_what_can_be_chosen(tmp_path):
    done = run(
        "info", workbook(tmp_path, first=[["id", "x"], [1, "a"]], second=[["id", "y"], [1, "b"]])
    )
    assert done.exit_code == 0
    assert "first" in done.stdout
    assert "second" in done.stdout
