import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app
from bridge.database.rules import RULE_SETS
from tests.published import THREE_STAGE, split, top_row_is_fecundity

DB = bridge.Stack(
    [[[1]], [[0, 2], [0.5, 0]], [[0, 2], [0.5, 0.1]], [[np.nan]]],
    {
        "MatrixID": [11, 12, 13, 14],
        "years": ["10", "3", "0.2; 1", "NA"],
        "kind": pd.Categorical(["Tree", "Palm", "Herb, tall", None]),
        "SpeciesAccepted": ["Aa bb", "Cc dd", "Aa bb", None],
        "wild life": [True, False, True, True],
    },
)


def kept(*criteria):
    return bridge.select(DB, *criteria).models.metadata["MatrixID"].tolist()


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("years > 4", [11]),
        ("years<=3", [12]),
        ("years == 3.0", [12]),
        ("years is missing", [14]),
        ("kind is known", [11, 12, 13]),
        ("kind = tree", [11]),
        ("kind != 'Tree'", [12, 13]),
        ("kind == Herb, tall", [13]),
        ("kind in Palm, 'Herb, tall'", [12, 13]),
        ("kind not in Tree,Palm", [13]),
        ("kind contains AL", [12, 13]),
        ("kind contains .", []),
        ("species == aa_bb", [11, 13]),
        ("'wild life' == false", [12]),
        ("stages >= 2", [12, 13]),
        ("model in 11, 14", [11, 14]),
        ("primitive == false", [12]),
    ],
)
def test_conditions(condition, expected):
    assert kept(condition) == expected


@pytest.mark.parametrize(
    "condition",
    [
        "years > 1 and years < 5",
        "kind == Tree or Palm",
        "kind == 'Tree' | kind == 'Palm'",
        "kind in ['Tree', 'Palm']",
        "kind in Tree,",
        "kind === Tree",
        "years => 3",
        "years > 1 + 1",
        "len(kind) > 1",
        "kind > 3",
        "kind ==",
        "kind == NA",
        "kind is Tree",
        "knid == Tree",
        "primitive == 1",
        "no_such_rule",
        [True],
        [0, 1, 2, 3],
    ],
)
def test_what_is_not_a_simple_condition_is_refused(condition):
    with pytest.raises(bridge.BridgeError):
        kept(condition)


def test_a_misspelled_value_warns():
    with pytest.warns(bridge.BridgeWarning, match="Did you mean 'Tree'"):
        kept("kind != Trees")


def test_unknown_is_never_selected_by_negation():
    tree = bridge.criterion("kind == Tree")
    assert kept(~tree) == [12, 13]
    assert kept(tree | "missing_A") == [11, 14]
    assert kept(~(tree & "primitive")) == [12, 13]
    assert kept(bridge.is_primitive) == kept(bridge.is_primitive(DB)) == [11, 13]
    assert kept(bridge.is_primitive(DB[::-1])) == [11, 13]
    with pytest.raises(bridge.BridgeError, match="Combine"):
        kept(tree or "primitive")


def test_the_table():
    table = bridge.select(DB, bridge.criterion("stages < 2", name="small") & "primitive").table
    assert table.to_numpy().tolist() == [["small", 2, 0, 2, 2], ["primitive", 1, 1, 1, 2]]
    assert len(bridge.select(DB[:0], "primitive", "kind == Tree", "years > 1").models) == 0


GOOD = {
    "StudyDuration": "3",
    "MatrixTreatment": "Unmanipulated",
    "OrganismType": "Shrub",
    "MatrixComposite": "Mean",
    "MatrixFec": None,
    "ProjectionInterval": "1",
}
SPOILED = {
    "irreducible": {"m": top_row_is_fecundity("0 2.5 0; .4 .3 0; 0 .2 .9")},
    "primitive": {"m": top_row_is_fecundity("0 0 2.5; .4 0 0; 0 .3 0")},
    "three_years": {"StudyDuration": "2"},
    "unmanipulated": {"MatrixTreatment": "Herbivory; Unmanipulated"},
    "no_annuals": {"OrganismType": "Annual"},
    "no_trees_palms_algae": {"OrganismType": "Palm"},
    "mean_matrix": {"MatrixComposite": "Pooled"},
    "three_stages": {"m": split("0 0; .5 .5", "0 2; 0 0")},
    "survival_at_most_one": {"m": top_row_is_fecundity("0 0 5; .5 .4 0; 0 .7 .2")},
    "some_reproduction": {"m": split("0 0 .5; .5 .2 0; 0 .7 .2")},
    "fecundity_measured": {"MatrixFec": "No"},
    "annual_step": {"ProjectionInterval": "0.5"},
    "no_seed_stage": {"first": "prop"},
}


@pytest.mark.parametrize(
    ("name", "rule"), [(n, r) for n, rules in RULE_SETS.items() for r in rules]
)
def test_each_published_rule_removes_what_it_should(name, rule):
    changes = {"m": THREE_STAGE, "first": "active", **SPOILED[rule]}
    m, first = changes.pop("m"), changes.pop("first")
    db = bridge.build_database(
        [THREE_STAGE, m],
        metadata=pd.DataFrame([GOOD, GOOD | changes]),
        stage_classes=[["active"] * 3, [first] + ["active"] * (m.sizes["to_stage"] - 1)],
    )
    table = bridge.select(db, name).table.set_index("criterion")
    assert table.loc[rule, "removed"] == table["removed"].sum() == 1


@pytest.mark.parametrize("name", ["COMPADRE_v.4.0.1", "COMPADRE_v.5.0.1", "COMPADRE_v.6.23.5.0"])
def test_a_published_set_on_old_and_new_releases(name, release):
    models = bridge.select(release(name), "Salguero-Gómez-2018", "takada2018").models
    table = models.metadata
    assert len(models) > 100
    assert (table["StudyDuration"].astype(float) >= 3).all()
    assert (table.filter(regex="Periodicity|Interval").astype(float) == 1).all(axis=None)
    assert not table["OrganismType"].isin(["Annual", "Tree", "Palm", "Algae"]).any()
    assert "prop" not in set(models.stage_table["MatrixClassOrganized"])
    assert models.to_xarray()["U"].sum("to_stage").max() <= 1 + 1e-9


def test_the_command_line(tmp_path):
    bridge.write(DB, source := tmp_path / "db.nc")

    def run(*words):
        return CliRunner().invoke(app, [str(word) for word in words])

    done = run(
        "convert", source, tmp_path / "out.nc", "--where", "stages>1", "--rules", "primitive"
    )
    assert "Kept 1 of 4 models" in done.stderr
    assert bridge.read(tmp_path / "out.nc").metadata["MatrixID"].tolist() == [13]
    for words in (["--where", "stages > 9"], ["--where", "primitive"], ["--rules", "stages > 1"]):
        assert run("summary", source, *words).exit_code == 2
    lines = [line.split() for line in run("flags", source).stdout.splitlines()]
    assert ["primitive", "2", "1", "1"] in lines
    run("flags", source, "-o", tmp_path / "flags.csv")
    assert pd.read_csv(tmp_path / "flags.csv")["model"].tolist() == [11, 12, 13, 14]
