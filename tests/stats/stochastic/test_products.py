import itertools
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge import product_growth_rates
from tests.stats.stochastic.test_stochastic_growth import A, B, C


@pytest.mark.parametrize(
    ("pair", "means", "tolerance"),
    [
        (A, [0.974166, 1.009666, 0.997283, 1.00068, 0.99984, 1.000036], 5e-6),
        (B, [0.9853, 2.0200, 1.7667, 2.9431, 3.2199, 4.5326], 2e-4),
        (C, [0.6922, 1.7587, 0.5511, 1.8909, 0.7298, 1.9506], 5e-5),
    ],
)
def test_published_means(pair, means, tolerance):
    found = [product_growth_rates(pair, length=length)["mean"] for length in range(1, 7)]
    assert_allclose(found, means, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    ("pair", "word", "root"),
    [(A, "01", 1.04), (A, "0011", 0.9216), (A, "0101", 1.0816), (B, "010101", 28.9105)],
)
def test_published_products(pair, word, root):
    found = product_growth_rates(pair, length=len(word))
    words = ["".join(map(str, row)) for row in found.sequence.values]
    assert_allclose(found.growth_rate[words.index(word)], root, atol=5e-5)


@pytest.mark.parametrize("length", [1, 2, 4, 6])
@pytest.mark.parametrize("markov", [False, True])
def test_against_every_product(length, markov):
    models, weights = np.random.default_rng(1).random((3, 3, 3)), np.array([0.5, 0.3, 0.2])
    P = (
        np.array([[0.5, 0, 0.3], [0.4, 0.1, 0.7], [0.1, 0.9, 0]])
        if markov
        else np.c_[(weights,) * 3]
    )
    shares = np.linalg.matrix_power(P, 500)[:, 0]
    words = np.array(list(itertools.product(range(3), repeat=length)))
    chance = shares[words[:, 0]] * P[words[:, 1:], words[:, :-1]].prod(axis=1)
    roots = bridge.growth_rate([reduce(np.matmul, models[word[::-1]]) for word in words])
    order = {"transitions": P} if markov else {"weights": weights}
    found = product_growth_rates(models, length=length, **order)
    assert_allclose(found["mean"], chance @ roots)
    assert_allclose(found.log_growth_rate, chance @ np.log(roots) / length)
    assert_allclose([found.worst, found.best], np.sort(roots[chance > 0])[[0, -1]])
    below = [chance[roots <= root * (1 + 1e-12)].sum() for root in found.growth_rate.values]
    assert_allclose(found.cumulative_probability, below)


def test_rotations_are_computed_once():
    found = product_growth_rates(C, length=12)
    assert (found.sizes["product"], found.rotations.sum()) == (352, 2**12)


def test_products_are_zero_unless_they_alternate():
    found = product_growth_rates([[[0, 2], [0, 0]], [[0, 0], [3, 0]]], length=4)
    assert_allclose([found["mean"], found.best, found.worst], [36 * 2 / 16, 36, 0])
    assert found.log_growth_rate == -np.inf


@pytest.mark.parametrize("length", [26, 10**400])
def test_a_size_that_cannot_finish_is_refused(length):
    with pytest.raises(bridge.BridgeError, match="at most 25"):
        product_growth_rates(C, length=length)
