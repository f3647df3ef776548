import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.individuals import lives
from tests.published import ERYTHRONIUM, TRILLIUM, split


def test_constant_rates():
    table = bridge.life_table(split(".5", "3"))
    lx = 0.5 ** np.arange(8)
    expected = {"lx": lx, "dx": lx / 2, "qx": 0.5, "px": 0.5, "hx": np.log(2), "ex": 1.5}
    for name, values in {**expected, "mx": 3, "lxmx": 3 * lx}.items():
        assert_allclose(table[name], values)
    assert table["age"].values.tolist() == list(range(8))


def test_closed():
    names = ["px", "Lx", "Tx", "ex", "death_rate"]
    table = bridge.life_table(split(".5"), max_age=1, closed=True, columns=names)
    assert_allclose(table.to_dataframe(), [[0.5, 0.75, 1, 1, 2 / 3], [0, 0.25, 0.25, 0.5, 2]])


def test_every_age_of_a_long_table():
    x, U, lx, mx = np.eye(13)[0], ERYTHRONIUM["U"].values, [], []
    for _ in range(1001):
        lx.append(x.sum())
        mx.append((ERYTHRONIUM["F"].values @ x).sum() / x.sum())
        x = U @ x
    table = bridge.life_table(ERYTHRONIUM, threshold=0)
    assert_allclose(table[["lx", "mx"]].to_array(), [lx, mx], rtol=1e-11)
    assert table["ex"][0] == pytest.approx(bridge.life_expectancy(ERYTHRONIUM, current_step="half"))


def test_simulated_individuals():
    lx = bridge.life_table(AWKWARD["clonal"], start=1, columns="lx").values
    alive = (lives(AWKWARD["clonal"], start=1) < 3).mean(axis=1)
    assert lx == pytest.approx(alive[: len(lx)], abs=0.007)
    assert len(lx) - 1 == bridge.longevity(AWKWARD["clonal"], start=1)


def test_the_end_of_a_table():
    assert len(bridge.life_table(split(".1"), columns="lx")) == 3
    assert_allclose(bridge.life_table(split(".01"), threshold=0, columns="px"), 0.01)
    table = bridge.life_table(AWKWARD["nilpotent"])
    assert_allclose(table["ex"], [1.2, 0.9, 0.5, np.nan])
    assert_allclose(table["hx"], [np.log(2), -np.log(0.4), np.inf, np.nan])


@pytest.mark.parametrize("name", ["missing fecundity", "fecundity not measured"])
def test_survival_stands_without_fecundity(name):
    with pytest.warns(bridge.BridgeWarning, match="needs care: (missing|no_fecundity)"):
        table = bridge.life_table(AWKWARD[name])
    assert table["mx"].isnull().all()
    assert table["lx"].notnull().all()


def test_notes_and_undefined():
    undefined("impossible", bridge.life_table, split("1.1"), columns="lx")
    with pytest.warns(bridge.BridgeWarning, match="cut_short"):
        bridge.life_table(TRILLIUM)
    with pytest.warns(bridge.BridgeWarning, match="immortal"):
        table = bridge.life_table(AWKWARD["immortal dead end"])
    assert table["lx"][1000] == 0.4
    assert table["ex"].isnull().all()


@pytest.mark.parametrize("given", ["lx", "px", "qx", "hx"])
def test_each_column_gives_the_others(given):
    lx = np.array([1, 0.8, 0.4, 0.1])
    px, widths = np.array([0.8, 0.5, 0.25, 0]), np.array([1, 4, 5, 5])
    columns = {"lx": lx, "px": px, "qx": 1 - px, "hx": [*(-np.log(px[:3]) / widths[:3]), np.inf]}
    table = bridge.life_table({"age": [0, 1, 5, 10], given: columns[given]}, closed=given == "lx")
    for name, values in columns.items():
        assert_allclose(table[name], values)
    assert table["ex"][0] == pytest.approx(0.9 + 4 * 0.6 + 5 * 0.25 + 5 * 0.05)


def test_an_open_table_has_no_life_expectancy():
    with pytest.warns(bridge.BridgeWarning, match="open_table"):
        table = bridge.life_table({"lx": [200, 100, 20]})
    assert_allclose(table["px"], [0.5, 0.2, np.nan])
    assert table["ex"].isnull().all()


@pytest.mark.parametrize(
    "options", [{"columns": "sx"}, {"columns": []}, {"threshold": 1}, {"max_age": np.inf}]
)
def test_bad_options(options):
    with pytest.raises(bridge.BridgeError, match=next(iter(options))):
        bridge.life_table(TRILLIUM, **options)


def test_a_tiny_hazard_keeps_its_digits():
    table = bridge.life_table(split("0 0 0; 1 1 0; 0 0 .5"), start=[1, 0, 1e-20], max_age=3)
    assert_allclose(table["hx"], 1e-20 * 0.5 ** np.arange(1, 5), rtol=1e-12)
