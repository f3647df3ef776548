"""Saved results: the right ones pass, wrong or misplaced ones never do."""

import gzip
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.errors import BridgeError
from bridge.rdata.reader import load
from bridge.rdata.writer import serialize, serialize_workspace

FILE = Path(__file__).parents[2] / "r_compat" / "fixtures" / "r_files" / "saved.RData"
# λ is 1.5, 1.25 and the root of 2; life expectancy is 2, 1.5 and 1.5.
U = [[[0, 0], [0.5, 0.5]], [[0.25, 0], [0.125, 0]], [[0, 0], [0.5, 0]]]
F = [[[0, 3], [0, 0]], [[0, 10], [0, 0]], [[0, 4], [0, 0]]]
ROOTS = [1.5, 1.25, 2**0.5]


def three(**metadata):
    models = [bridge.model(U=u, F=f) for u, f in zip(U, F, strict=True)]
    return bridge.Stack(models, metadata=pd.DataFrame(metadata) if metadata else None)


@cache
def models(name):
    found = bridge.read(FILE, object=name.replace("trillium", "species"))
    if name != "trillium":
        return found
    A = found[0]["A"]
    return bridge.Stack([bridge.model(A=A, U=A.where(A.to_stage != "seedling", 0))])


def saved(name):
    return bridge.read_r(FILE, object=f"results${name}")


def raw(name):
    results = load(FILE.read_bytes())["results"]
    return results.value[results.names.index(name)]


def failures(report):
    found = report.values.query("outcome == 'unexplained'")
    return list(zip(found["statistic"], found["model"], found["explanation"], strict=True))


def table(**columns):
    return pd.DataFrame(columns).rename(columns={"root": "lambda"})


@pytest.mark.parametrize(
    ("of", "name", "count"),
    [
        ("trillium", "eigen", 6),
        ("trillium", "projection", 1),
        ("trillium", "fundamental", 5),
        ("species", "eigens", 12),
        ("species", "eigens_simplified", 12),
        ("clonal_plant", "table", 6),
        ("clonal_plant", "table_sexual", 10),
        ("clonal_plant", "table_clonal", 9),
        ("clonal_plant", "table_both", 10),
        ("clonal_plant", "table_cut", 7),
        ("years", "growth", 2),
        ("flagged", "flag_table", 9),
    ],
)
def test_what_r_saved_passes(of, name, count, tmp_path):
    (tmp_path / "x.rds").write_bytes(serialize(raw(name)))
    report = bridge.crosscheck(models(of), against=tmp_path / "x.rds")
    assert (len(report.values), failures(report)) == (count, [])
    assert set(report.values["explanation"]) <= {"", "rounded_moduli", "monte_carlo"}


@pytest.mark.parametrize(
    ("of", "name"),
    [("trillium", "eigen"), ("trillium", "fundamental"), ("clonal_plant", "table_both")],
)
def test_each_wrong_element_fails(of, name):
    result = saved(name).drop_vars("hx", errors="ignore")
    for variable in list(result):
        values = result[variable].values.copy()
        values.flat[np.nanargmax(values)] *= 1.0001
        result[variable] = result[variable].copy(data=values)
    found = failures(bridge.crosscheck(models(of), against=result))
    for variable, (statistic, _, why) in zip(result, found, strict=True):
        assert variable in statistic
        assert why == "saved value differs"


def test_a_wrong_projection_or_simulation_fails():
    projection = saved("projection")
    projection[5, 2] *= 1.0001
    assert not bridge.crosscheck(models("trillium"), against=projection).ok
    report = bridge.crosscheck(models("years")[:2], against=saved("growth"))
    assert [why for _, _, why in failures(report)] == ["beyond_monte_carlo", ""]


def test_popbios_damping_ratio_is_explained_only_if_it_is_popbios():
    cycle = bridge.model(A=[[0, 4, 0], [1, 0, 0], [0, 1, 0.5]])  # eigenvalues 2, -2 and 0.5
    for ratio, outcome in [(1, "agreed"), (4, "explained"), (4.001, "unexplained")]:
        report = bridge.crosscheck(cycle, against={"damping.ratio": ratio})
        assert report.values["outcome"].tolist() == [outcome]


def test_a_fault_of_ours_is_not_blamed_on_the_file(monkeypatch):
    right = bridge.growth_rate
    monkeypatch.setattr(bridge, "growth_rate", lambda m: right(m) * 1.001)
    report = bridge.crosscheck(three(), against=table(root=ROOTS))
    assert {why for _, _, why in failures(report)} == {"recomputation sides with R"}


def test_a_workspace_is_searched_and_the_rest_is_listed(tmp_path):
    objects = {name: raw(name) for name in ("eigen", "fundamental", "ltre", "boot", "rates")}
    (tmp_path / "x.RData").write_bytes(serialize_workspace(objects))
    report = bridge.crosscheck(models("trillium"), against=tmp_path / "x.RData")
    assert (report.ok, len(report.values)) == (True, 11)
    assert list(report.not_checked) == ["ltre", "boot", "rates"]


def test_one_result_beside_other_things():
    objects = {"title": "plot 1", "nothing": None, "analysis": saved("eigen")}
    assert len(bridge.crosscheck(models("species")[:1], against=objects).values) == 6


def test_simulated_sensitivities_are_not_compared_with_those_of_one_matrix():
    with pytest.raises(BridgeError, match="sens: they were simulated"):
        bridge.crosscheck(models("years"), against=saved("stochastic"))
    pairs = {name: x[["sensitivity", "elasticity"]] for name, x in saved("eigens").items()}
    report = bridge.crosscheck(models("species"), against=pairs)
    assert report.values["outcome"].tolist() == ["agreed"] * 4


def test_an_element_that_does_not_exist_hides_no_wrong_one():
    m = bridge.model(U=[[0.5, 0], [0, 1.5]])
    for first, ok in [(2.0, True), (2.001, False)]:
        result = xr.Dataset({"life_expectancy": ("stage", [first, -2.0])})
        assert bridge.crosscheck(m, against=result).ok == ok


def test_bare_numbers_need_their_statistic():
    with pytest.raises(BridgeError, match="option statistics"):
        bridge.crosscheck(models("species"), against=saved("lambdas"))
    for name, statistic in [("lambdas", "growth_rate"), ("sensitivity", "sensitivity")]:
        report = bridge.crosscheck(models("species"), against=saved(name), statistics=statistic)
        assert report.values["outcome"].tolist() == ["agreed"] * 2
    report = bridge.crosscheck(
        models("species"), against=saved("sensitivity"), statistics="elasticity"
    )
    assert len(failures(report)) == 2


@pytest.mark.parametrize(
    ("metadata", "results", "by"),
    [
        ({"MatrixID": [7, 8, 9]}, table(MatrixID=[9, 7], root=[2**0.5, 1.5]), "MatrixID"),
        ({"MatrixID": [7, 8, 9]}, table(model=[9.0, 7.0], root=[2**0.5, 1.5]), "MatrixID"),
        ({"MatrixID": [7, 8, 9]}, {"9": {"lambda": 2**0.5}, "7": {"lambda": 1.5}}, "MatrixID"),
        ({"MatrixID": [7, 8, 9]}, table(row=[3, 1], root=[2**0.5, 1.5]), "row number"),
        (
            {"site": list("abc")},
            table(site=["c", "a"], root=[2**0.5, 1.5]).set_index("site"),
            "site",
        ),
        ({"name": list("789")}, table(MatrixID=[9, 7], root=[2**0.5, 1.5]), "MatrixID"),
        ({"name": list("abc")}, table(model=["c", "a"], root=[2**0.5, 1.5]), "name"),
        ({"name": list("abc")}, table(root=[2**0.5, 1.5]).set_axis(["c", "a"]), "name"),
        ({"name": list("abc")}, {"lambda": pd.Series({"c": 2**0.5, "a": 1.5})}, "name"),
        (
            {"name_1": list("nns"), "name_2": list("xyx")},
            {"s": {"x": {"lambda": 2**0.5}}, "n": {"x": {"lambda": 1.5}}},
            "name",
        ),
        (
            {"site": list("nns"), "year": [1, 2, 1]},
            table(year=[1, 1], site=["s", "n"], root=[2**0.5, 1.5]),
            "year and site",
        ),
    ],
)
def test_results_find_their_models(metadata, results, by):
    report = bridge.crosscheck(three(**metadata), against=results)
    assert report.values[["position", "outcome"]].to_numpy().tolist() == [
        [0, "agreed"],
        [2, "agreed"],
    ]
    assert f"The results were matched to the models by {by}." in report.notes
    assert "1 of the 3 models have no saved result." in report.notes
    assert not report.not_checked


@pytest.mark.parametrize(
    ("metadata", "results", "message"),
    [
        ({}, table(root=ROOTS[:2]), "results for 2 models, but 3"),
        ({}, table(row=[1, 2], root=ROOTS[:2]), "results for 2 models, but 3"),
        ({}, {"lambda": 1.5}, "results for 1 model, but 3"),
        ({}, table(row=[1, 2, 4], root=ROOTS), "no model has '4'"),
        ({}, table(stages=[2, 3, 2], root=ROOTS), "Row 2 .* has stages '3'"),
        ({}, table(MatrixID=[3, 1], root=ROOTS[:2]), "results for 2 models, but 3"),
        ({"MatrixID": [7, 8, 9]}, table(MatrixID=[7, 8, 6], root=ROOTS), "no model has '6'"),
        ({"MatrixID": [7, 8, 9]}, table(MatrixID=[7, 8, 8], root=ROOTS), "several results"),
        ({"MatrixID": [7, 8, 8]}, table(MatrixID=[8, 7], root=ROOTS[:2]), "several models"),
        ({"MatrixID": [7, 8, 9]}, table(model=[17, 18, 19], root=ROOTS), "no model has '17'"),
        (
            {"MatrixID": [7, 8, 9], "SpeciesAccepted": list("abc")},
            table(MatrixID=[7, 8, 9], species=list("acb"), root=ROOTS),
            "Row 2 .* has species 'c'",
        ),
        ({"site": list("nns")}, table(site=list("nsn"), root=ROOTS), "by their order has 'n'"),
        ({"name": list("abc")}, {x: {"lambda": 1.5} for x in "abd"}, "no model has 'd'"),
        ({}, [{"stable.stage": np.ones(3)}] * 3, "the model has 2 stages"),
        ({}, table(root=["1.5", "1.25", "about 1.4"]), "does not hold numbers"),
    ],
)
def test_a_mismatch_is_an_error(metadata, results, message):
    with pytest.raises(BridgeError, match=message):
        bridge.crosscheck(three(**metadata), against=results)


def test_stages_in_another_order_are_an_error():
    with pytest.raises(BridgeError, match="another order"):
        bridge.crosscheck(models("trillium"), against=saved("eigen").isel(stage=[1, 0, 2, 3]))


def test_a_gap_in_a_list_keeps_its_place():
    report = bridge.crosscheck(three(), against=[{"lambda": 1.5}, None, {"lambda": 2**0.5}])
    assert report.values["explanation"].tolist() == ["", "recomputed: R gives no value", ""]
    assert "by their order" in report.notes[1]


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (table(entropy=[1.0, 2, 3]), "entropy: the name is not"),
        (table(root=[np.nan] * 3), "all missing"),
        (table(root=[]), "no results"),
        ({}, "no results"),
        ("", "folder"),
    ],
)
def test_nothing_checked_is_no_pass(results, message):
    with pytest.raises(BridgeError, match=message):
        bridge.crosscheck(three(), against=results)


def test_values_that_do_not_exist_are_no_pass():
    with pytest.raises(BridgeError, match="undefined"):
        bridge.crosscheck(bridge.model(U=[[1.5]]), against={"life_expectancy": -2.0})
    with pytest.raises(BridgeError, match="not split"):
        bridge.crosscheck(models("species")[:1], against=saved("fundamental"))


@pytest.mark.parametrize(
    ("text", "wrong", "note"),
    [
        ("1.5\n1.25\n1.414", [], "3 decimals"),
        ("1.5\n1.25\n1.415", [3], None),
        ("1.5\n1.2\n1.4", [], "1 decimal "),
        ("1.500\n1.250\n1.400", [3], None),
        ("1.5\n1.3\n1.414", [2], "3 decimals"),
        ("1.5e0\n1.25e0\n1.41e0", [], "2 decimals"),
        ("0.9\n1\n1", [1, 2, 3], None),
        ("2\n1\n1", [1, 2, 3], None),
    ],
)
@pytest.mark.parametrize("comma", [False, True])
def test_a_table_is_compared_at_the_precision_it_was_written_with(
    text, wrong, note, comma, tmp_path
):
    lines = [f"{x};{i}" for i, x in enumerate(text.split(), 1)]
    content = "\n".join(["lambda;row", *lines]).replace(".", "," if comma else ".")
    (tmp_path / "x.csv").write_text(content.replace(";", ";" if comma else ","))
    report = bridge.crosscheck(three(), against=tmp_path / "x.csv")
    assert [model for _, model, _ in failures(report)] == wrong
    said = [line for line in report.notes if line.startswith("Compared only")]
    assert [note in line for line in said] == [True] * bool(note)


def test_significant_digits():
    stack = bridge.Stack([[[1234.5]], [[0.012345]]])
    report = bridge.crosscheck(stack, against=table(root=[1230, 0.0123]))
    assert report.ok
    assert "3 significant digits" in report.notes[-1]
    assert len(failures(bridge.crosscheck(stack, against=table(root=[1240, 0.0124])))) == 2


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".rds", ".RData", ".xlsx", ".parquet"])
def test_tables_in_files(suffix, tmp_path):
    pytest.importorskip({".xlsx": "openpyxl", ".parquet": "pyarrow"}.get(suffix, "gzip"))
    path = tmp_path / f"results{suffix}"
    plain = tmp_path / path.name.removesuffix(".gz")
    bridge.write(table(MatrixID=[9, 8, 7], root=[2**0.5, 1.2501, 1.5]), plain)
    if plain != path:
        path.write_bytes(gzip.compress(plain.read_bytes()))
    report = bridge.crosscheck(three(MatrixID=[7, 8, 9]), against=path)
    assert failures(report) == [("growth_rate", 8, "saved value differs")]


def test_the_command(tmp_path):
    stack, results = three(MatrixID=[7, 8, 9]), tmp_path / "results.csv"
    bridge.write(stack, tmp_path / "models.nc")

    def run(*options):
        bridge.write(summary, results)
        arguments = ["crosscheck", str(tmp_path / "models.nc"), "--against", str(results)]
        return CliRunner().invoke(app, [*arguments, *options], env={"COLUMNS": "200"})

    with pytest.warns(bridge.BridgeWarning):
        summary = bridge.summary(stack).assign(entropy=0.5)
    done = run()
    assert (done.exit_code, "0 of 45 values unexplained" in done.stdout) == (0, True)
    assert "entropy" in done.stdout.partition("Not checked")[2]
    summary.loc[1, "generation_time"] *= 1.000001
    done = run()
    assert (done.exit_code, "1 of 45 values unexplained" in done.stdout) == (1, True)
    assert run("--statistics", "growth_rate").exit_code == 0
    one = ("--statistics", "generation_time", "--model")
    assert [run(*one, model).exit_code for model in "78"] == [0, 1]
    assert "input file" in run("-o", str(results)).stderr


def test_rounding_error_in_a_share_of_zero_is_not_a_wrong_value():
    barren = bridge.model(U=[[0.25, 0], [0.5, 0.5]], F=[[0.125, 0], [0, 0]])
    for value, ok in [(5.83781e-17, True), (1.23456e-9, False)]:
        assert bridge.crosscheck(barren, against={"elasticity_reproduction": value}).ok == ok


def test_options_for_a_live_r_are_refused():
    with pytest.raises(BridgeError, match="R is not run"):
        bridge.crosscheck(three(), against=table(root=ROOTS), packages="popbio")


def test_the_reference_table_of_a_release(shared, release):
    name = "COMADRE_v.4.23.3.1"
    results = pd.read_csv(shared / "reference" / f"{name}.csv.gz")
    report = bridge.crosscheck(
        release(name), against=results[["row", "stages", "growth_rate"]][1::20]
    )
    assert set(report.values["outcome"]) == {"agreed"}
    with pytest.raises(BridgeError, match="has stages"):
        bridge.crosscheck(release(name)[::-1], against=results)
