import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app


def estimate(file, options, *more):
    return CliRunner().invoke(app, ["estimate", str(file), *shlex.split(options), *map(str, more)])


@pytest.fixture
def steps(tmp_path):
    path = tmp_path / "steps.csv"
    path.write_text("plot,stage,fate,born\nA,j,a ,0\nA,j,dead,0\nA,a,a,3\nB,j,a,0\nB,a,dead,1\n")
    return path


def test_a_stack_file_keeps_what_replicates_need(steps, tmp_path):
    options = "--by plot --stages s,j,a --offspring s=born --known s:j=0.5 --interval 2 -o"
    assert estimate(steps, options, tmp_path / "out.nc").exit_code == 0
    stack = bridge.read(tmp_path / "out.nc")
    assert_allclose(stack[0]["A"], [[0, 0, 3], [0.5, 0, 0], [0, 0.5, 1]])
    assert stack.provenance["source_file"] == "steps.csv"
    assert stack[1]["projection_interval"] == 2
    drawn = bridge.resample(stack, rng=1)
    assert list(drawn["plot"].values) == ["A", "B"]
    assert set(np.unique(drawn["U"][0, :, 2, 1])) == {0, 0.5, 1}


def test_printing(steps):
    lines = estimate(steps, "--stages j,a --recruits j=5 --parents a").stdout.splitlines()
    assert [line.split() for line in lines[-3:]] == [
        ["j", "0", "2.5"],
        ["a", "0.666667", "0.5"],
        ["(individuals)", "3", "2"],
    ]


@pytest.mark.parametrize(
    "options", ["--dead m", "--offspring born", "--known j=1", "--unseen maybe", "--breaks x"]
)
def test_bad_options_write_nothing(steps, tmp_path, options):
    result = estimate(steps, options, "-o", tmp_path / "out.nc")
    assert result.exit_code == 2 and "Error: " in result.stderr
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    ("file", "options", "models", "followed"),
    [
        (
            "users/census_wide.csv",
            "--stage STAGE* --dead m --stages p,j,a --unseen omit "
            "--recruits p --parents a --by time",
            11,
            4807,
        ),
        (
            "users/census_two_years.csv",
            "--stage Etapa* --dead Muerte --offspring Plantula=Fertility_2023",
            1,
            125,
        ),
        (
            "packages/aq.trans.rda",
            "--time year --by year --recruits recruit --effort fruits",
            8,
            1637,
        ),
        (
            "packages/aq.census.rda",
            "--stage status --individual plant --site plot --time year --unseen omit "
            "--recruits recruit0,recruit1 --effort fruits",
            1,
            1624,
        ),
    ],
)
def test_real_censuses(shared, tmp_path, file, options, models, followed):
    result = estimate(shared / "data" / file, options, "-o", tmp_path / "out.nc")
    assert result.exit_code == 0, result.stderr
    stack = bridge.read(tmp_path / "out.nc")
    assert (len(stack), stack.stage_table["individuals"].sum()) == (models, followed)
    assert 0.5 < bridge.growth_rate(stack[0]) < 2


def test_described_stages_rules_and_history(tmp_path):
    files = {
        "plants.csv": "h1,h2,h3,s1,s2\n1,6,7,0,4\n6,7,dead,2,2\n7,8,9,4,6\n",
        "stages.csv": "stage,low,high,propagule,reproductive\nseed,,,1,\nj,0,5,,\na,5,20,,1\n",
        "known.csv": "stage,fate,rate,share\nseed,j,0.2,\nreproductive,seed,,0.5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    options = "--stage size=h1,h2,h3 --offspring s* --history ehrlen --empty filled -o"
    tables = "--stage-table", tmp_path / "stages.csv", "--known-table", tmp_path / "known.csv"
    assert estimate(tmp_path / "plants.csv", options, tmp_path / "o.nc", *tables).exit_code == 0
    A = bridge.read(tmp_path / "o.nc")[0]["A"].to_pandas()
    assert A.loc["seed then j", "a then seed"] == 0.2
    assert list(A.loc[["a then seed", "a then a"], "a then a"]) == [2, 0.5]


def test_ages(tmp_path):
    (tmp_path / "ages.csv").write_text("age,lived,young\n1,1,0\n1,0,0\n2,1,3\n5,1,1\n")
    options = "--stage none --alive lived --age age --ages 1,2 --offspring young"
    lines = estimate(tmp_path / "ages.csv", options).stdout.splitlines()
    assert [line.split()[-2:] for line in lines[-3:-1]] == [["0", "2"], ["0.5", "1"]]
