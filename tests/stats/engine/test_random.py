import io
import sys

import numpy as np
import pytest

from bridge import BridgeError
from bridge.stats.engine import random


def draw(block):
    return block.generator().random((block.size, 2))


def drawn(rng, count=25):
    return np.concatenate(list(random.run(draw, random.split(rng, count, 4), label="Drawing")))


def test_a_seed_repeats_and_blocks_differ():
    np.testing.assert_array_equal(drawn(1), drawn(1))
    assert len(np.unique([drawn(1), drawn(2), drawn(None)])) == 150


def test_more_work_leaves_the_earlier_blocks_alone():
    np.testing.assert_array_equal(drawn(1, 100)[:24], drawn(1, 24))


def test_a_generator_moves_on_and_a_seed_sequence_does_not():
    generator, seed = np.random.default_rng(3), np.random.SeedSequence(3)
    first = drawn(generator)
    assert (first != drawn(generator)).all()
    np.testing.assert_array_equal(first, drawn(np.random.default_rng(3)))
    np.testing.assert_array_equal(drawn(seed), drawn(seed))


@pytest.mark.parametrize("rng", [-1, 1.5, "1", True, np.random.RandomState(0)])
def test_other_seeds_are_refused(rng):
    with pytest.raises(BridgeError, match="rng must be"):
        drawn(rng)


@pytest.mark.parametrize(("chunk", "chunks"), [(1, 7), (9, 4), (1000, 1)])
def test_chunks_do_not_change_the_result(chunk, chunks):
    lazy = random.lazily(draw, random.split(1, 25, 4), (2,), chunk=chunk)
    assert lazy.npartitions == chunks
    np.testing.assert_array_equal(lazy.compute(), drawn(1))


def test_no_work():
    assert random.lazily(draw, [], (2,), chunk=4).compute().shape == (0, 2)
    assert list(random.run(draw, [], label="Drawing")) == []


def test_a_client_must_be_one():
    with pytest.raises(BridgeError, match="client must be"):
        random.run(draw, [], label="Drawing", client="cluster")


@pytest.mark.parametrize(
    ("terminal", "patience", "shown"), [(True, 0, True), (True, 60, False), (False, 0, False)]
)
def test_progress_shows_for_long_work_on_a_terminal(monkeypatch, terminal, patience, shown):
    expected, stream = drawn(1), io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("bridge.progress._PATIENCE_SECONDS", patience)
    np.testing.assert_array_equal(drawn(1), expected)
    assert ("Drawing" in stream.getvalue()) == shown
