import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bridge
from tests.awkward import AWKWARD, random_models
from tests.published import PUBLISHED, split

nan = np.nan
PLANT = split(".1 0 .1 0; .3 .2 .1 0; 0 .6 0 0; 0 0 .6 0", "0 .4 1.6 3; 0 0 .8 0; 0 0 0 0; 0 0 0 0")


def test_by_stage():
    rates = bridge.vital_rates(PLANT, by="stage", dormant=2)
    assert_allclose(rates["survival"], [0.4, 0.8, 0.8, nan])
    assert_allclose(rates["growth"], [0.75, 0.75, 0.75, nan])
    assert_allclose(rates["shrinkage"], [nan, nan, 0.25, nan])
    assert_allclose(rates["stasis"], [0.25, 0.25, nan, nan])
    assert_allclose(rates["fecundity"], [nan, 0.5, 3, 3])
    assert_allclose(rates["dormancy_entry"], [nan, 0.75, nan, nan])
    assert_allclose(rates["dormancy_exit"], [nan, nan, 1, nan])
    assert rates["clonality"].isnull().all()


def test_cells_multiply_back_to_the_model():
    models = random_models(20, 5, seed=1, density=0.9)
    rates = bridge.vital_rates(models, by="cell", lone_transitions=True)
    for rate, name in (("transition", "U"), ("fecundity", "F")):
        xr.testing.assert_allclose((rates[rate] * rates["survival"]).fillna(0), models[name])


def test_means_and_weights():
    def mean(rate, **options):
        return float(bridge.vital_rates(PLANT, **options)[rate])

    w = bridge.stable_stage(PLANT).values
    assert_allclose(mean("survival"), 2 / 3)
    assert_allclose(mean("survival", weights=[2, 1, 1, 9]), 0.6)
    assert_allclose(mean("survival", weights="stable"), w[:3] @ [0.4, 0.8, 0.8] / w[:3].sum())
    assert_allclose(mean("survival", exclude_from=0), 0.8)
    assert_allclose(mean("shrinkage", exclude_to=0), 0.125)
    assert_allclose(mean("fecundity", offspring_per="individual"), 5.8 / 3)
    assert_allclose(mean("fecundity", offspring_weights=[1, 2, 0, 0]), 7.5 / 3)


def test_sampling_zeros_and_lone_transitions():
    model, could = split(".5 0; 0 0"), split("1 0; 1 1", "0 1; 0 0")
    assert np.isnan(bridge.vital_rates(model)["stasis"])
    assert bridge.vital_rates(model, lone_transitions=True)["stasis"] == 1
    rates = bridge.vital_rates(model, by="stage", possible=could)
    assert_allclose(rates["survival"], [0.5, 0])
    assert_allclose(rates["growth"], [0, nan])
    assert_allclose(rates["fecundity"], [nan, 0])


def test_survival_stands_without_fecundity():
    with pytest.warns(bridge.BridgeWarning, match="missing"):
        rates = bridge.vital_rates(AWKWARD["missing fecundity"])
    assert rates["survival"] == 0.5
    assert np.isnan(rates["fecundity"])


@pytest.mark.parametrize("by", ["model", "stage", "cell"])
def test_a_batch_equals_a_loop(by):
    stack = bridge.Stack([*PUBLISHED, *AWKWARD.values()])
    together = bridge.vital_rates(stack, by=by)
    for i, model in enumerate(stack):
        one = together.isel(model=i) if by == "model" else together[i]
        for name, values in bridge.vital_rates(model, by=by).items():
            assert_allclose(one[name], values)
    models = random_models(4, 3, seed=2)
    lazy = bridge.vital_rates(models.chunk(model=2), by=by)
    assert lazy["survival"].chunks
    xr.testing.assert_allclose(lazy.compute(), bridge.vital_rates(models, by=by))


def test_stages_from_the_stage_table():
    stack = bridge.Stack([PLANT, split(".2 .3; .2 .3")])
    asleep = stack.stage_table.assign(kind=list("aadaad"))["kind"] == "d"
    assert_allclose(bridge.vital_rates(stack, dormant=asleep)["dormancy_entry"], [0.75, 0.5])
    with pytest.raises(bridge.BridgeError, match="rows of the stage_table"):
        bridge.vital_rates(stack[::-1], dormant=asleep)


@pytest.mark.parametrize(
    "options",
    [{"weights": "SSD"}, {"by": "stage", "weights": "stable"}, {"possible": {"A": np.eye(4)}}],
)
def test_malformed(options):
    with pytest.raises(bridge.BridgeError):
        bridge.vital_rates(PLANT, **options)
