"""Sparse and dense agree, in values and in notes, when small models go the large way."""

import pytest

import bridge
from tests.awkward import AWKWARD, random_models
from tests.stats.large.both_ways import CALLS, differences

MODELS = bridge.Stack([*AWKWARD.values(), random_models(3, 8, 1, 0.3), random_models(1, 12, 1)])


@pytest.mark.parametrize("name", CALLS)
def test_awkward_models(name):
    assert differences(CALLS[name], MODELS) == {}


def test_generations_where_offspring_enter_many_stages():
    assert differences(bridge.generation_time, MODELS, few_birth_stages=0) == {}


def test_a_sample_of_compadre(release):
    models = release("COMPADRE_v.6.23.5.0")[::400]
    for name in ("elasticity", "damping_ratio", "generation_time", "life_expectancy_variance"):
        assert differences(CALLS[name], models) == {}
