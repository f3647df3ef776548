import pytest

import bridge
from bridge.crosscheck.r.releases import for_versions
from bridge.crosscheck.table import choose, needs_split, table


def names(*choice):
    return [row.name for row in choose(*choice)]


def test_main_is_the_summary_and_its_vectors():
    columns = set(bridge.summary([[1]])) - {"model", "stages", "projection_interval", "notes"}
    vectors = {"stable_stage", "reproductive_value", "sensitivity", "elasticity"}
    assert {name.removeprefix("is_") for name in names("main")} == columns | vectors


def test_names_and_packages():
    assert choose("all") == table()
    assert names("damping_ratio") == ["damping_ratio", "damping_ratio[popbio]"]
    assert names("damping_ratio[popbio]") == ["damping_ratio[popbio]"]
    assert "generation_time[popbio]" in names("main", "popbio")
    assert {name for row in choose("all", ["rage"]) for name in row.packages} == {"Rage"}


@pytest.mark.parametrize(
    ("choice", "said"),
    [
        (["growthrate"], "Did you mean growth_rate"),
        ([[]], "a name or a list"),
        ([3], "a name or a list"),
        (["longevity", "popbio"], "It is in Rage"),
        (["all", "ggplot2"], "The packages are"),
    ],
)
def test_bad_choices(choice, said):
    with pytest.raises(bridge.BridgeError, match=said):
        choose(*choice)


def test_needs_split():
    assert [needs_split(row) for row in choose(["growth_rate", "longevity"])] == [False, True]
    # Their R code has "F" in quotes.
    assert not any(map(needs_split, choose("transfer_function")))


def test_rage_before_1_9():
    rows = choose(["generation_time[cohort]", "stage_at_death"])
    assert for_versions(rows, {"Rage": "1.10.0"}, ()) == (rows, {})
    (cohort,), left_out = for_versions(rows, {"Rage": "1.8.0"}, ["Rage::stage_at_death_dist"])
    assert f"{cohort.r} + 1" == rows[0].r
    assert left_out == {"stage_at_death": "Rage 1.8.0 has no stage_at_death_dist"}
