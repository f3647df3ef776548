"""The summary answers the question that was asked, and says which model each row is."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import bridge
from bridge import BridgeError, BridgeWarning, summary

pytestmark = pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")

U = np.array([[0.2, 0, 0], [0.3, 0.4, 0.1], [0, 0.3, 0.7]])
F = np.array([[0, 0, 4], [0, 0, 0.2], [0, 0, 0]])
C = np.array([[0, 0, 0], [0, 0.1, 0], [0, 0, 0]])
PLANT = bridge.model(U=U, F=F, C=C, stages=["seed", "small", "large"], projection_interval=2)
TABLE = {"rain": [1.5, 2.5], "quadrat": ["a", "b"], "n": ["[1 2]", "[3 4]"], "notes": ["x", "x"]}
DB = bridge.build_database(
    [PLANT] * 2, metadata=TABLE, stage_classes=[["prop", "active", "active"]] * 2
)


def leading(table):
    return list(table.columns[: table.columns.get_loc("stages")])


def test_options_reach_every_statistic_that_uses_them():
    options = {"start": "first_active", "unit": "years", "reproduction": "sexual"}
    row = summary(DB, add="lifetime_reproduction", **options).iloc[0]
    expected = {
        "growth_rate": bridge.growth_rate(PLANT) ** 0.5,
        "generation_time": 2 * bridge.generation_time(PLANT, reproduction="sexual"),
        "life_expectancy": 2 * bridge.life_expectancy(PLANT, start=1),
        "age_at_maturity": 2 * bridge.age_at_maturity(PLANT, start=1, reproduction="sexual"),
        "lifetime_reproduction": bridge.lifetime_reproduction(
            PLANT, start=1, reproduction="sexual"
        ),
    }
    assert_allclose(row[list(expected)].astype(float), list(expected.values()))


def test_offspring_are_one_cohort_and_a_start_may_differ_by_model():
    lives = bridge.life_expectancy(PLANT, start=None).values
    clones = summary(PLANT, start="offspring", reproduction="clonal")
    assert_allclose(clones["life_expectancy"], lives[1])
    own = pd.Series([0, 2], pd.Index([2, 1], name="model"))
    assert_allclose(summary(DB, start=own)["life_expectancy"], lives[[2, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "egg"}, "no such stage"),
        ({"start": None}, "one start"),
        ({"unit": "days"}, "'years'"),
        ({"metadata": "quadrats"}, "Did you mean quadrat"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(BridgeError, match=message):
        summary(DB, **options)


def test_rows_are_named_by_what_tells_the_models_apart():
    assert leading(summary(DB)) == ["model", "quadrat"]
    carried = summary(DB, metadata=["rain", "notes"])
    assert leading(carried) == ["model", "quadrat", "rain", "metadata_notes"]
    assert leading(summary(bridge.Stack(DB, {"MatrixID": [7, 8], "site": ["a", "b"]}))) == ["model"]


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("users/matlab_strings.txt", ["SPP", "POP", "YR"]),
        ("packages/monkeyflower.rda", ["species", "site", "year"]),
        ("packages/hudsonia.rda", ["name"]),
        ("lefko3/cyp_raw_ahist.rds", ["pop", "patch", "year2"]),
    ],
)
def test_rows_of_real_files_are_named(shared, file, names):
    table = summary(bridge.read(shared / "data" / file))
    assert leading(table) == ["model", *names]
    assert not table.duplicated(names).any()


def test_a_whole_old_release_goes_by_its_rows(release):
    from bridge.stats.row_names import naming_columns

    whole = release("COMADRE_v.1.0.0")
    assert not naming_columns(whole)
    assert "MatrixPopulation" in naming_columns(whole[:50])


def test_a_bare_matrix_is_pointed_to_split():
    with pytest.warns(BridgeWarning, match=r"bridge\.split"):
        assert set(summary([U + F] * 2)["notes"]) == {"no_split"}


def test_the_command_has_the_options_and_a_split_rule(tmp_path):
    from bridge.app.cli import app

    def run(*options):
        result = CliRunner().invoke(app, ["summary", str(tmp_path / "a.nc"), *map(str, options)])
        assert result.exit_code == 0, result.output
        return " ".join(result.stdout.split())

    bare = bridge.Stack([PLANT[["A"]]], {"rain": [1.5]})
    bridge.write(bare, tmp_path / "a.nc")
    assert "--split first_row" in run()
    assert "split by the rule first_row" in run("--split", "first_row")
    rule, out = "first_row_except_stasis", tmp_path / "out.csv"
    starts = {"small": 1, "-1": 2, "seed=3,large=1": [3, 0, 1], "3,0,1": [3, 0, 1]}
    for text, start in starts.items():
        run("--split", rule, f"--start={text}", "--unit", "years", "--metadata", "rain", "-o", out)
        expected = summary(bridge.split(bare, fecundity=rule), start=start, unit="years")
        assert_allclose(pd.read_csv(out)["life_expectancy"], expected["life_expectancy"])
        assert pd.read_csv(out)["rain"][0] == 1.5
