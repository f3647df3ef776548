"""Imitations, with invented values, of sheets and text files that researchers have saved."""

from pathlib import Path

import pytest

import bridge
from bridge import BridgeError, BridgeWarning
from tests.formats.plain import assert_matrix, names, no_warning

CASES = Path(__file__).with_name("cases")
A = [[0.1, 0.5, 2], [0.4, 0.5, 0], [0, 0.3, 0.8]]


@pytest.mark.parametrize(
    ("name", "passed"),
    [
        ("cover_sheet.xlsx", "about"),
        ("sensitivities_below.xlsx", "Sensitivities.*Elasticities"),
        ("above_projection.xlsx", "passed over"),
        ("beside_parameters.xlsx", "passed over"),
    ],
)
def test_one_model_among_other_numbers(name, passed):
    with pytest.warns(BridgeWarning, match=passed):
        stack = bridge.read(CASES / name)
    assert_matrix(stack[0], A)
    assert (len(stack), names(stack)) == (1, ["young", "middle", "old"])


@pytest.mark.parametrize("name", ["parts_with_suffix.zip", "numbered_header.xlsx"])
def test_one_model_without_ado(name):
    with no_warning():
        (model,) = bridge.read(CASES / name)
    assert_matrix(model, A)
    assert ("U" in model) == name.startswith("parts")


@pytest.mark.parametrize(("name", "sheet"), [("abundance", "start"), ("movement", "movement")])
def test_other_sheets_are_named_and_can_be_chosen(name, sheet):
    path = CASES / f"{name}_sheet.xlsx"
    with pytest.warns(BridgeWarning, match=f"passed over: '{sheet}'"):
        (model,) = bridge.read(path)
    assert bridge.growth_rate(model) == pytest.approx(1.27178, abs=1e-5)
    for option in ("object", "sheet"):
        with pytest.warns(BridgeWarning, match="was read as a model"):
            assert bridge.read(path, **{option: sheet})[0]["A"][0, 0] > 0


@pytest.mark.parametrize("name", ["formula_stored_as_zero.xlsx", "formula_without_value.xlsx"])
def test_formulas_that_were_never_calculated(name):
    for read in (bridge.read, bridge.read_table, lambda path: bridge.read(path, blank="zero")):
        with pytest.raises(BridgeError, match=r"C2.*never calculated"):
            read(CASES / name)


def test_unequal_classes_do_not_look_transposed():
    with no_warning():
        (model,) = bridge.read(CASES / "unequal_classes.csv")
    assert bridge.growth_rate(model) == pytest.approx(1.08833, abs=1e-5)


def test_a_summary_names_sites_and_years():
    table = bridge.summary(bridge.read(CASES / "sites_years.csv")).reset_index()
    assert table[["site", "year"]].to_numpy().tolist() == [["North", 2020], ["South", 2021]]


def test_a_table_of_frequencies_from_r():
    with pytest.warns(BridgeWarning, match="'dead' is no stage"):
        (model,) = bridge.read(CASES / "frequencies.csv")
    life = ["seed", "juv", "adult"]
    assert model.sizes["to_stage"] == 3
    assert_matrix(
        model.sel(to_stage=life, from_stage=life), [[0, 0, 0], [0.3, 0.2, 0], [0, 0.4, 0.9]]
    )


def test_frequencies_that_are_counts_are_doubted(tmp_path):
    (tmp_path / "t.csv").write_text("stage,fate,Freq\na,a,3\na,b,5\nb,a,0\nb,b,9\nb,dead,1\n")
    with pytest.warns(BridgeWarning, match="numbers of individuals"):
        assert_matrix(bridge.read(tmp_path / "t.csv")[0], [[3, 0], [5, 9]])
