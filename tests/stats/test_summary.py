import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge.stats.reasons import REASONS
from tests.awkward import AWKWARD
from tests.published import PUBLISHED, TRILLIUM

STATISTICS = [
    *("growth_rate", "damping_ratio", "net_reproductive_rate", "generation_time"),
    *("life_expectancy", "life_expectancy_variance", "longevity"),
    *("maturity_probability", "age_at_maturity"),
    *("elasticity_reproduction", "elasticity_stasis", "elasticity_growth"),
    *("irreducible", "primitive", "ergodic"),
]


def test_columns():
    stack = bridge.Stack([TRILLIUM], {"MatrixID": [77], "SpeciesAccepted": ["Trillium"]})
    table = bridge.summary(stack)
    assert list(table) == [
        "model",
        "species",
        "stages",
        "projection_interval",
        *STATISTICS,
        "notes",
    ]
    assert table.loc[0, ["model", "species", "stages", "notes"]].tolist() == [77, "Trillium", 4, ""]
    assert bridge.summary(PUBLISHED)["model"].tolist() == [1, 2, 3, 4, 5]
    assert list(bridge.summary(stack[:0])) == list(table)


def test_equals_the_statistics_and_explains_every_gap():
    stack = bridge.Stack(AWKWARD.values())
    with pytest.warns(bridge.BridgeWarning) as caught:
        table = bridge.summary(stack)
    assert len(caught) == 1
    for name in STATISTICS:
        statistic = getattr(bridge, name, None) or getattr(bridge, f"is_{name}")
        alone = [statistic(model) for model in stack]
        assert_allclose(table[name].astype(float), alone, rtol=1e-13)
    for notes in table.loc[table[STATISTICS].isna().any(axis=1), "notes"]:
        assert set(notes.split("; ")) <= set(REASONS)


def test_bare_matrix():
    row = bridge.summary([[0, 2], [0.5, 0.1]]).iloc[0]
    assert row["growth_rate"] > 1
    assert np.isnan(row["life_expectancy"])
    assert row["notes"] == "no_split"


def test_zero_can_mean_unknown():
    zero, U = np.zeros((1, 1)), np.full((1, 1), 0.5)
    models = [bridge.model(U, U=zero, F=zero), *[bridge.model(U=U, F=zero)] * 2]
    metadata = {
        "MatrixSplit": ["Indivisible", "Divided", "Divided"],
        "MatrixFec": [None, "No", "Yes"],
    }
    stack = bridge.Stack(models, metadata)
    for source in (stack, list(stack), stack.to_xarray()):
        table = bridge.summary(source)
        assert_allclose(table["life_expectancy"], [np.nan, 2, 2])
        assert_allclose(table["net_reproductive_rate"], [np.nan, np.nan, 0])


@pytest.mark.parametrize("name", ["COMPADRE_v.6.23.5.0", "COMADRE_v.4.23.3.1"])
def test_release_against_the_table_made_in_r(shared, release, name):
    table = bridge.summary(release(name))
    theirs = pd.read_csv(shared / "reference" / f"{name}.csv.gz")
    assert_allclose(table["growth_rate"], theirs["growth_rate"], rtol=1e-8)
    plain = (table["notes"] == "") & (abs(table["growth_rate"] - 1) > 1e-6)
    # Rage loses the age at maturity where next to none mature: see test_maturity.py.
    plain &= table["maturity_probability"] > 1e-15
    assert plain.sum() > 1000
    for column in STATISTICS[2:9]:
        assert_allclose(table[column][plain], theirs[column][plain], rtol=1e-8, atol=1e-12)
    assert not (table[STATISTICS[:12]] < 0).any(axis=None)
    assert table["maturity_probability"].max() == 1


def test_indivisible_models_of_compadre(release):
    table = bridge.summary(release("COMPADRE_v.6.23.5.0"))
    unsplit = table[table["notes"].str.contains("no_split")]
    assert len(unsplit) == 385
    assert unsplit["life_expectancy"].isna().all()


def test_add():
    plain = bridge.summary(PUBLISHED)
    table = bridge.summary(PUBLISHED, add=["is_primitive", "growth_rate", "is_primitive"])
    assert list(table) == [*list(plain)[:-1], "is_primitive", "notes"]
    pd.testing.assert_series_equal(table["is_primitive"], plain["primitive"], check_names=False)
    assert list(bridge.summary(PUBLISHED, add="is_primitive")) == list(table)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("growthrate", "Did you mean growth_rate"),
        (3, "no such statistic"),
        ("stable_stage", "one number per model"),
        ("read", "one number per model"),
    ],
)
def test_add_refuses(name, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.summary(TRILLIUM, add=[name])
