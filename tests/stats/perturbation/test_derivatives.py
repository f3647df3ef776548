from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.checks import printed, undefined
from tests.published import PUBLISHED, TRILLIUM, split

CLONAL = AWKWARD["clonal"]
BY_DIFFERENCES = partial(bridge.growth_rate)


def test_silvertowns_triangle():
    corners = bridge.elasticity(TRILLIUM, to="triangle")
    assert list(corners) == ["reproduction", "stasis", "growth"]
    printed(corners.to_dataarray(), "0.032 0.873 0.095")


def test_types_sum_to_one_and_survival_scales_everything():
    models = random_models(30, 4, seed=3, density=1)
    assert_allclose(bridge.elasticity(models, to="transitions").to_dataarray().sum("variable"), 1)
    assert_allclose(bridge.elasticity(models, to="vital_rates")["survival"], 1)


def test_a_type_that_is_lacking():
    assert np.isnan(bridge.sensitivity(TRILLIUM, to="transitions")["clonality"])
    assert bridge.elasticity(TRILLIUM, to="transitions")["clonality"] == 0
    could = bridge.sensitivity(TRILLIUM, to="transitions", possible={"C": np.eye(4)})
    assert_allclose(could["clonality"], 1)
    kept = bridge.elasticity(TRILLIUM, to="transitions", exclude_from=[0, 1], exclude_to=2)
    printed(kept["stasis"], "0.707")


def test_vital_rates_against_a_model_built_from_them():
    def build(s0, s1, g, r, f, c):
        U = np.array([[1 - g, r], [g, 1 - r]]) * [s0, s1]
        return bridge.model(U=U, F=[[0, s1 * f], [0, 0]], C=[[0, 0], [0, s1 * c]])

    rates = {"s0": 0.4, "s1": 0.8, "g": 0.3, "r": 0.1, "f": 2.5, "c": 0.2}
    table = bridge.parameter_sensitivity(build, rates)
    for name in ("sensitivity", "elasticity"):
        x = getattr(bridge, name)(build(**rates), to="vital_rates", by="stage")
        ours = [*x["survival"], x["growth"][0], *x.to_dataarray()[2:, 1]]
        assert_allclose(ours, table[name], rtol=1e-9)


@pytest.mark.parametrize("function", [bridge.sensitivity, bridge.elasticity])
@pytest.mark.parametrize(
    ("to", "by"),
    [
        *((name, None) for name in ("A", "U", "C", "triangle", "vital_rates")),
        ("transitions", "cell"),
        ("vital_rates", "stage"),
    ],
)
def test_differences_equal_the_formula(function, to, by):
    names = ["clonal", "one stage", "periodic", "post-reproductive", "nilpotent", "negative"]
    stack = bridge.Stack([*PUBLISHED[:2], *(AWKWARD[name] for name in names)])
    exact, found = (function(stack, of=of, to=to, by=by) for of in (None, BY_DIFFERENCES))
    if not isinstance(exact, xr.Dataset):
        exact, found = exact.to_xarray(), found.to_xarray()
    # λ = 0 has no formula, though it may have a derivative.
    exact, found = exact.drop_isel(model=6), found.drop_isel(model=6)
    xr.testing.assert_allclose(found, exact, rtol=1e-7, atol=1e-10)


def test_badly_scaled():
    model = AWKWARD["badly scaled"]
    found = bridge.sensitivity(model, of=BY_DIFFERENCES)
    assert_allclose(found, bridge.sensitivity(model), rtol=1e-5, atol=1e-11)
    # A tiny cell with an ordinary effect.
    found = bridge.sensitivity(split(".5 0; 1e-14 .5"), of=bridge.life_expectancy, to="U")
    assert_allclose(found[1, 0], 4, rtol=1e-8)


def test_life_expectancy_in_closed_form():
    models = random_models(10, 4, seed=4)
    N = np.linalg.inv(np.eye(4) - models["U"].values)
    right = N.sum(axis=1)[:, :, None] * N[:, None, :, 2]
    for of in (
        partial(bridge.life_expectancy, start=2),
        lambda m: bridge.life_expectancy(m, start=2),
    ):
        assert_allclose(bridge.sensitivity(models, of=of, to="U"), right, rtol=1e-7, atol=1e-10)
        lazy = bridge.sensitivity(models.chunk(model=5), of=of, to="U")
        assert lazy.chunks
        assert_allclose(lazy, right, rtol=1e-7, atol=1e-10)


def test_r0_is_proportional_to_reproduction():
    shares = bridge.elasticity(CLONAL, of=bridge.net_reproductive_rate, to="triangle")
    assert_allclose(shares["reproduction"], 1, rtol=1e-10)


def test_a_statistic_by_stage():
    found = bridge.sensitivity(CLONAL, of=bridge.stable_stage)
    assert found.dims == ("stage", "to_stage", "from_stage")
    A, change = CLONAL["A"].values, np.zeros((3, 3))
    change[1, 2] = 1e-6
    right = (bridge.stable_stage(A + change) - bridge.stable_stage(A - change)) / 2e-6
    assert_allclose(found[:, 1, 2], right, rtol=1e-6)
    each = partial(bridge.life_expectancy, start=None)
    shares = bridge.sensitivity(CLONAL, of=each, to="transitions")
    assert shares["growth"].dims == ("stage",)
    assert (shares["fecundity"] == 0).all()


def test_no_derivative_is_nan():
    # Any reproduction in the first stage would make it mature at once.
    with pytest.warns(bridge.BridgeWarning, match="not_smooth"):
        found = bridge.sensitivity(CLONAL, of=bridge.age_at_maturity, to="F")
    assert found[:, 0].isnull().all()
    assert (found[:, 1:] == 0).all()
    with pytest.warns(bridge.BridgeWarning, match="not_smooth"):
        bent = bridge.sensitivity(np.eye(2), of=BY_DIFFERENCES)
    assert np.isnan(bent.diagonal()).all()
    undefined("immortal", bridge.sensitivity, split("1.1"), of=bridge.life_expectancy, to="U")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": bridge.life_expectancy}, "A alone says nothing"),
        ({"of": lambda m: m["U"].sum(["to_stage", "from_stage"])}, "A alone says nothing"),
        ({"of": "growth_rate"}, "must be a function"),
        ({"of": bridge.is_primitive}, "real number"),
        ({"of": lambda m: m["A"].max()}, "one number for each"),
        ({"of": bridge.vital_rates, "to": "U"}, "several results"),
        ({"by": "stage"}, "every cell"),
        ({"to": "vital_rates", "by": "cell"}, "several cells"),
    ],
)
def test_malformed(options, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.sensitivity(CLONAL, **options)


def test_refuses_what_would_take_hours():
    with pytest.raises(bridge.BridgeError, match="too long"):
        bridge.sensitivity(np.eye(150) / 2, of=BY_DIFFERENCES)


def test_tiny_effects_and_near_poles():
    shares = bridge.elasticity(split("0 0; 4e-13 0"), of=bridge.life_expectancy, to="U")
    assert_allclose(shares[1, 0], 4e-13, rtol=1e-2)
    shares = bridge.elasticity(split(".9999999"), of=bridge.life_expectancy, to="U")
    assert_allclose(shares, 9999999, rtol=1e-5)


@pytest.mark.parametrize("row", [4919, 4943])
def test_next_to_no_mortality(release, row):
    model = release("COMPADRE_v.6.23.5.0")[row]
    U = model["U"].values
    N = np.linalg.inv(np.eye(len(U)) - U)
    cells = U * np.outer(N.sum(axis=0), N[:, 0]) / N[:, 0].sum()
    found = bridge.elasticity(model, of=bridge.life_expectancy, to="transitions")
    right = [cells.trace(), np.triu(cells, 1).sum(), np.tril(cells, -1).sum(), 0, 0]
    assert_allclose(found.to_dataarray(), right, rtol=1e-5)
