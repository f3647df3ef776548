"""What R saved, read back, against what our own functions return for the same models."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bridge
from bridge.errors import BridgeError
from bridge.formats.r.memory import from_r, to_r
from bridge.formats.r.saved_kinds import of_kind
from bridge.formats.registry import NoModels
from bridge.rdata.reader import load
from bridge.rdata.writer import serialize, serialize_workspace

FIXTURES = Path(__file__).parents[3] / "r_compat" / "fixtures"
FILE = FIXTURES / "r_files" / "saved.RData"
N0 = [100, 50, 20, 10]


def saved(name, kind=None):
    return bridge.read_r(FILE, object=f"results${name}", kind=kind)


def raw(name):
    results = load(FILE.read_bytes())["results"]
    return results.value[results.names.index(name)]


def models(name):
    return bridge.read(FILE, object=name)


def same(found, ours, rtol=1e-9, atol=1e-12):
    """Values, dimensions and their labels."""
    found, ours = (
        x.drop_vars([c for c in x.coords if c not in x.dims and c != "birth_delay"])
        for x in (found, xr.DataArray(ours))
    )
    xr.testing.assert_allclose(found, ours, rtol=rtol, atol=atol)


@pytest.fixture(scope="module")
def trillium():
    return models("species")[0]


@pytest.fixture(scope="module")
def years():
    return models("years")


@pytest.fixture(scope="module")
def plant():
    return models("clonal_plant")[0]


@pytest.mark.parametrize("name", ["eigens", "eigens_simplified"])
def test_eigen_analysis(name):
    results = saved(name)
    assert list(results) == ["trillium", "turtle"]
    for result, m in zip(results.values(), models("species"), strict=True):
        assert len(result) == 6
        for statistic, values in result.items():
            # popbio rounds the two moduli to five decimals.
            rtol = 2e-5 if statistic == "damping_ratio" else 1e-9
            same(values, getattr(bridge, statistic)(m), rtol)
    assert results["trillium"].identical(saved("eigen"))


def test_what_popbio_could_not_compute_stays_missing():
    result = saved("eigen_defective")
    assert result["growth_rate"] == 0.5
    assert result["sensitivity"].isnull().all()


def test_projection(trillium):
    ours = bridge.project(trillium, start=N0, steps=11)
    same(saved("projection"), ours)
    assert saved("projection").name == ours.name


def test_fundamental_matrix(trillium):
    A = trillium["A"]
    m = bridge.model(U=A.where(A.to_stage != "seedling", 0))
    result = saved("fundamental")
    for measure in ("mean", "variance", "cv"):
        ours = bridge.fundamental_matrix(m, measure=measure)
        same(result["fundamental_matrix"].sel(measure=measure), ours)
    same(result["life_expectancy"], bridge.life_expectancy(m, start=None))
    same(result["life_expectancy_variance"], bridge.life_expectancy_variance(m, start=None))


def test_stochastic_growth_rate(years):
    result, ours = saved("growth"), bridge.stochastic_growth_rate(years, rng=1)
    assert set(result) < set(ours)
    error = float(result["standard_error"])
    same(result["log_growth_rate"], ours["log_growth_rate"], 0, 4 * error)
    assert error == pytest.approx(np.diff(saved("growth$sim.CI"))[0] / 3.92)
    # popbio takes the three years as a sample, which makes their variance 3/2 of ours.
    mean = np.log(ours["mean_matrix_growth_rate"])
    same(mean - result["approximation"], (mean - ours["approximation"]) * 3 / 2)


def test_stochastic_sensitivity(years):
    result, ours = saved("stochastic"), bridge.stochastic_sensitivity(years, rng=1)
    assert list(result) == ["sensitivity", "elasticity"]
    for name, values in result.items():
        # popbio ran a fifth of our steps.
        same(values, ours[name], 0, 4 * 6**0.5 * float(ours[f"{name}_error"].max()))


def test_simulations(years):
    ours = bridge.simulate(years, initial=N0, steps=10, threshold=150, runs=20_000, rng=1)
    final = saved("final", "stoch.projection")["final"]
    assert final.dims == ours["final"].dims
    assert (abs(final.mean("run") - ours["final"].mean("run")) < 4 * final.std("run") / 14).all()
    risk = saved("risk", "popbio::stoch.quasi.ext")
    same(risk["quasi_extinction"], ours["quasi_extinction"], 0, 4 * 0.5 / 2000**0.5)
    assert risk["quasi_extinction_by_batch"].shape == (4, 11)


def test_bootstrap():
    result = saved("boot")
    census = bridge.Census(bridge.read_table(FILE, object="census"), offspring={"small": "small"})
    ours = census.bootstrap(replicates=2000, by_stage=False, rng=1)
    assert result["A"].dims == ours["A"].dims
    same(result["growth_rate"], bridge.growth_rate(result))
    gap = abs(result["A"].mean("replicate") - ours["A"].mean("replicate"))
    assert gap.shape == (3, 3)
    assert (gap <= 4 * ours["A"].std("replicate") / 10).all()
    assert result["individuals"].dims == ("replicate", "from_stage")
    assert (result["individuals"].sum("from_stage") == 71).all()
    assert bridge.interval(result["growth_rate"]).sizes == {"bound": 3}


def test_reordered_matrices_do_not_get_the_names_of_the_counts():
    result = saved("boot_sorted")
    assert result["to_stage"].values.tolist() == [0, 1, 2]
    assert result["individuals"]["census_stage"].values.tolist() == ["small", "medium", "large"]


def test_ltre(years):
    several, ours = saved("ltres", "LTRE"), bridge.ltre(years[1:], reference=years[0])
    one = bridge.ltre(years[1], reference=years[0])
    for name in ("contribution", "explained"):
        same(several[name], ours[name])
        same(saved("ltre", "LTRE")[name], one[name])
    assert several["name"].values.tolist() == ["dry", "wet"]


def test_vital_rate_sensitivities():
    def build(f, g, s):
        return [[0, 0, f * s], [g, s / 2, 0], [0, s / 2, s]]

    ours = bridge.parameter_sensitivity(build, {"f": 4, "g": 0.3, "s": 0.8})
    pd.testing.assert_frame_equal(saved("rates"), ours, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "reproduction", "count"),
    [
        ("table", "both", 7),
        ("table_sexual", "sexual", 11),
        ("table_clonal", "clonal", 9),
        ("table_both", "both", 9),
        ("table_cut", "both", 9),
    ],
)
def test_life_tables(plant, name, reproduction, count):
    table = saved(name)
    columns = [column for column in table if not column.startswith("mx_")]
    assert len(columns) == count
    ours = bridge.life_table(plant, closed=True, reproduction=reproduction, columns=columns)
    for column in columns:
        same(table[column], ours[column][: -1 if name == "table_cut" else None])
    assert table.attrs == ({"radix": 1000} if name == "table_sexual" else {})


def test_a_life_table_keeps_its_kinds_of_reproduction_and_its_timing(plant):
    table = saved("table_both")
    for kind in ("sexual", "clonal"):
        same(table[f"mx_{kind}"], bridge.life_table(plant, columns="mx", reproduction=kind))
    ours = bridge.life_table(plant, closed=True)
    assert bridge.euler_lotka(table)["growth_rate"] == pytest.approx(
        bridge.euler_lotka(ours)["growth_rate"]
    )


@pytest.mark.parametrize("name", ["lx", "px", "hx", "mx"])
def test_columns_by_age(plant, name):
    column, ours = saved(name, f"mpm_to_{name}"), bridge.life_table(plant, columns=name)
    assert column.name == ours.name
    # Rage has no rates for the last row.
    same(column, ours.where(ours.age < 13) if name in ("px", "hx") else ours)


def test_bare_vectors_and_matrices(trillium):
    for found, ours in [
        (saved("stable", "stable.stage"), bridge.stable_stage(trillium)),
        (saved("value", "reproductive.value"), bridge.reproductive_value(trillium)),
        (saved("elasticity", "elasticity"), bridge.elasticity(trillium)),
        (saved("sensitivity", "sensitivity")["trillium"], bridge.sensitivity(trillium)),
    ]:
        same(found, ours)
        assert found.name == ours.name


def test_flags():
    found = bridge.read_r(FILE, object="flagged", kind="cdb_flag")
    assert found.shape == (3, 15)
    pd.testing.assert_frame_equal(found, bridge.flags(models("flagged"))[found.columns])
    pd.testing.assert_frame_equal(saved("flag_table"), found)


def test_flags_beside_other_data_are_taken_only_on_request():
    assert isinstance(bridge.read_r(FILE, object="flagged"), bridge.Stack)
    table = to_r(pd.DataFrame({"species": ["a", "b"], "check_ergodic": [True, False]}))
    assert list(from_r(table)) == ["species", "check_ergodic"]
    assert of_kind(table, "cdb_flag").to_dict("list") == {"model": [1, 2], "ergodic": [True, False]}


def test_bare_results_are_never_guessed():
    assert type(saved("risk")) is type(saved("lx")) is np.ndarray
    assert saved("ltre").dims == saved("final").dims == ("dim_0", "dim_1")


@pytest.mark.parametrize(
    ("name", "element"),
    [("projection", "pop.sizes"), ("projection", "lambda"), ("growth", "sim"), ("table", "hx")],
)
def test_an_edited_result_stays_plain_data(name, element):
    obj = raw(name)
    part = obj.value[obj.names.index(element)]
    part.value = part.value * 2
    assert element in from_r(obj)
    assert isinstance(from_r(obj), dict | pd.DataFrame)


@pytest.mark.parametrize(
    "name", ["eigen", "projection", "fundamental", "growth", "stochastic", "boot", "rates", "table"]
)
def test_the_right_names_on_the_wrong_things_are_no_result(name):
    for odd in (None, "text", np.empty(0), np.ones((2, 5, 1)), {"a": 1}):
        for position in range(len(raw(name).value)):
            obj = raw(name)
            obj.value[position] = to_r(odd)
            with pytest.raises(BridgeError, match="is not a result of"):
                of_kind(obj, KINDS[name])


KINDS = {
    "eigen": "eigen.analysis",
    "projection": "pop.projection",
    "fundamental": "fundamental.matrix",
    "growth": "stoch.growth.rate",
    "stochastic": "stoch.sens",
    "boot": "boot.transitions",
    "rates": "vitalsens",
    "table": "mpm_to_table",
}


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("final", "LTRE", "200 x 4 numbers where 200 x 200"),
        ("final", "stoch.quasi.ext", "not probabilities that rise"),
        ("sensitivity", "LTRE", "the same stages"),
        ("eigen", "stoch.sens", "not a list of sensitivities, elasticities"),
        ("table", "cdb_flag", "no column such as"),
        ("lx", "stoch.projection", "14 numbers where n x n"),
        ("lx", "ltre", "Give the R function.*LTRE"),
        ("lx", 3, "Give the R function"),
    ],
)
def test_a_wrong_kind_is_an_error(name, kind, message):
    with pytest.raises(BridgeError, match=f"saved.RData: .*{message}"):
        saved(name, kind)


def test_kind_needs_one_object(tmp_path):
    with pytest.raises(BridgeError, match="7 objects here"):
        bridge.read_r(FILE, kind="LTRE")
    (tmp_path / "one.RData").write_bytes(serialize_workspace({"x": raw("ltre")}))
    assert bridge.read_r(tmp_path / "one.RData", kind="LTRE").identical(saved("ltre", "LTRE"))


@pytest.mark.parametrize("name", [*KINDS, "eigens", "eigens_simplified"])
def test_results_are_not_taken_for_models(name, tmp_path):
    (tmp_path / "x.rds").write_bytes(serialize(raw(name)))
    with pytest.raises(NoModels):
        bridge.read(tmp_path / "x.rds")


def test_the_installed_packages_still_save_these_shapes(rscript, tmp_path):
    script = (FIXTURES / "saved.R").read_text(encoding="utf-8")
    rscript(script, tmp_path / "now.RData", packages=["popbio", "Rage", "Rcompadre"])
    now, then = (bridge.read_r(path, object="results") for path in (tmp_path / "now.RData", FILE))
    for name in ("eigen", "projection", "fundamental", "table_both"):
        xr.testing.assert_allclose(now[name], then[name])
    assert {name: type(x) for name, x in now.items()} == {name: type(x) for name, x in then.items()}
