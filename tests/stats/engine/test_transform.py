from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from bridge.stack.stack import assemble, variables_of
from tests.awkward import AWKWARD, random_models
from tests.published import PUBLISHED, rows

EACH = [
    bridge.scale_growth_rate,
    bridge.name_stages,
    bridge.rearrange,
    bridge.standardize,
    partial(bridge.split, fecundity="first_row"),
    partial(bridge.collapse, groups=[0, [1, 2]]),
    partial(bridge.collapse_leslie, classes=2),
    partial(bridge.change_rates, transitions="growth", factor=0.5),
]
LESLIE = rows("0 1 1; .5 0 0; 0 .5 0")


def database(version=None, **columns):
    model = bridge.model(LESLIE, stages=["a", "b", "c"])
    stages = {"MatrixClassAuthor": list("abc"), "MatrixClassNumber": [1, 2, 3], "own": [7, 8, 9]}
    return assemble(
        {k: v for k, v in variables_of(bridge.Stack([model])).items() if k != "split_known"},
        metadata=pd.DataFrame({"MatrixID": [77], **columns}),
        stage_table=pd.DataFrame(stages),
        version=version,
    )


@pytest.mark.parametrize("change", EACH)
def test_a_stack_equals_a_loop(change):
    stack = bridge.Stack([*PUBLISHED[:2], *AWKWARD.values()])
    changed = change(stack)
    for model, found in zip(stack, changed, strict=True):
        if change is not EACH[5] or model.sizes["to_stage"] == 3:
            xr.testing.assert_allclose(
                found.reset_coords(drop=True), change(model).reset_coords(drop=True)
            )
    padded = change(stack.to_xarray())
    assert_allclose(padded["A"], changed.to_xarray()["A"])
    assert len(change(stack[:0])) == 0


@pytest.mark.parametrize("change", EACH)
def test_leading_dimensions_and_dask(change):
    models = random_models(4, 3, seed=7).rename(model="year").expand_dims(site=["n", "s"])
    models = bridge.name_stages(models).assign(rain=("year", np.arange(4))).assign_attrs(by="us")
    eager, lazy = change(models), change(models.chunk(year=2))
    assert lazy["A"].chunks
    assert eager["A"].dims == ("site", "year", "to_stage", "from_stage")
    assert (eager.attrs, list(eager["rain"])) == ({"by": "us"}, [0, 1, 2, 3])
    xr.testing.assert_allclose(*(bridge.Stack(x).dataset[list("AUFC")] for x in (eager, lazy)))
    assert_array_equal(*(bridge.Stack(x).dataset["stage_name"] for x in (eager, lazy)))
    assert change(models.isel(year=slice(0))).sizes["year"] == 0


def test_like_for_like():
    swap = partial(bridge.rearrange, order=[2, 1, 0])
    assert_array_equal(swap(np.array([[LESLIE]])), [[LESLIE[::-1, ::-1]]], strict=True)
    assert isinstance(swap(bridge.model(LESLIE)["A"]), xr.DataArray)
    assert not np.shares_memory(bridge.name_stages(LESLIE).values, LESLIE)


def test_the_stage_table_follows_the_stages():
    moved = bridge.rearrange(database(), order=["c", "a", "b"])
    assert moved.stage_table.values.tolist() == [["c", 1, 9], ["a", 2, 7], ["b", 3, 8]]
    assert list(moved[0]["to_stage"].values) == ["c", "a", "b"]
    named = bridge.name_stages(database(), names=list("xyz"))
    assert list(named.stage_table["MatrixClassAuthor"]) == list("xyz")
    merged = bridge.collapse(database(MatrixDimension=3), groups=[0, [1, 2]])
    assert merged.stage_table.shape == (2, 0)
    assert merged.metadata.values.tolist() == [[77, 2]]


def test_a_new_split_counts():
    stack = database(MatrixSplit="Indivisible")
    for models in (stack, stack[0], stack[0].reset_coords("split_known")):
        divided = bridge.Stack(bridge.split(models, fecundity="first_row"))
        assert divided.dataset["split_known"].all()


@pytest.mark.parametrize(
    ("version", "column", "value"),
    [
        (None, "ProjectionInterval", 1.5),
        (None, "AnnualPeriodicity", 1 / 1.5),
        ({"Database": "COMPADRE", "Version": "4.0.1"}, "ProjectionInterval", 1 / 1.5),
    ],
)
def test_a_longer_step_is_recorded(version, column, value):
    merged = bridge.collapse_leslie(database(version, **{column: 1}), classes=2)
    assert merged.dataset["projection_interval"] == 1.5
    assert_allclose(merged.metadata[column], value)
