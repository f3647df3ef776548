"""Sparse and dense agree, in values and in notes, when small models go the large way."""

from functools import partial
from unittest.mock import patch

import pytest
from numpy.testing import assert_allclose

import bridge
from bridge.stats.numerics import sparse
from tests.awkward import AWKWARD, random_models
from tests.results_of import OPTIONS, takes_any_models
from tests.stats.large.both_ways import CALLS, answers, as_if_large, as_sparse, differences

MODELS = bridge.Stack([*AWKWARD.values(), random_models(1, 8, 1, 0.3), random_models(1, 9, 1)])
# These add no numerics of their own, so some of the models will do.
BUILT_ON_OTHERS = [
    name
    for name in CALLS
    if name.startswith(("ageing_", "elasticity_", "demetrius")) or name.endswith("_shape")
]


@pytest.mark.parametrize("name", CALLS)
def test_awkward_models(name):
    assert differences(CALLS[name], MODELS[::4] if name in BUILT_ON_OTHERS else MODELS) == {}


def test_generations_where_offspring_enter_many_stages():
    assert differences(bridge.generation_time, MODELS, few_birth_stages=0) == {}


def test_a_sample_of_compadre(release):
    models = release("COMPADRE_v.6.23.5.0")[::600]
    for name in ("elasticity", "damping_ratio", "generation_time", "life_expectancy_variance"):
        assert differences(CALLS[name], models) == {}


FEW = bridge.Stack([AWKWARD["clonal"], AWKWARD["immortal dead end"], AWKWARD["period three"]])
OTHERS = [
    name
    for name in bridge.__all__
    if hasattr(getattr(bridge, name), "_statistic") and name not in CALLS and takes_any_models(name)
]


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_statistics_take_sparse_models_and_large_dense_ones(name):
    function = partial(getattr(bridge, name), **OPTIONS.get(name, {}))
    expected, notes = answers(function, FEW)
    with patch.object(sparse, "SMALL", 0), as_if_large():
        found, heard = answers(function, as_sparse(FEW))
    assert heard == notes
    assert_allclose(found, expected, rtol=1e-7, atol=1e-12)
