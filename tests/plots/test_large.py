"""Models with too many stages to draw are pooled, and stay sparse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import eye_array

import bridge
from bridge import plots
from bridge.stack.sparse import SparseArray

N = 18
U = 0.3 * np.eye(N) + 0.5 * np.eye(N, k=-1) + 0.1 * np.eye(N, k=1)
F = np.outer(np.arange(N) == 0, np.linspace(0, 6, N))
SMALL = bridge.model(U=U, F=F, stages=[f"s{i}" for i in range(N)])


@pytest.fixture(scope="module")
def large():
    """324 pairs of stages whose past changes nothing, so pooling must give SMALL back."""
    return bridge.null_history(SMALL)


@pytest.fixture(autouse=True)
def never_dense(monkeypatch):
    spell_out = SparseArray.toarray

    def refuse(self):
        assert self.size < 300**2
        return spell_out(self)

    monkeypatch.setattr(SparseArray, "toarray", refuse)


def cells(ax):
    return ax.images[0].get_array().filled(0)


def test_rates_are_means_and_elasticities_sums(large, new_ax, read):
    ax = plots.heat_map(large, annotate=False, ax=new_ax())
    assert_allclose(cells(ax), U + F)
    assert "324 stages are pooled over their pasts, into 18" in read.caption(ax)
    ax = plots.heat_map(bridge.elasticity(large), possible=large, annotate=False, ax=new_ax())
    assert_allclose(cells(ax), bridge.elasticity(SMALL), atol=1e-9)


@pytest.mark.parametrize("plot", [plots.stable_stage, plots.reproductive_value])
def test_bars(plot, large, new_ax):
    found, expected = (
        np.array([bar.get_width() for bar in plot(m, ax=new_ax()).patches]) for m in (large, SMALL)
    )
    assert_allclose(found / found.sum(), expected / expected.sum(), 1e-6)


def test_other_plots(large, new_ax, read):
    ax = plots.life_cycle(large, ax=new_ax())
    assert [text.get_text() for text in read.texts(ax, "stage")] == list(SMALL["to_stage"].values)
    total = plots.projection(large, steps=5, ax=new_ax()).lines[-1].get_ydata()
    assert_allclose(total, bridge.project(SMALL, steps=5, total=True))
    assert plots.transient_bounds(large, steps=5, ax=new_ax()).has_data()
    assert len(plots.triangle(large, ax=new_ax()).collections[-1].get_offsets()) == 1
    found = bridge.ltre(large * 1.1, reference=large)
    bars = plots.ltre(found, ax=new_ax()).patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(float(found["explained"]))


def test_runs_of_neighbours_keep_the_growth_rate(new_ax):
    A = 0.9 * eye_array(310, k=-1) + 0.05 * eye_array(310) + eye_array(310, k=309)
    pooled = cells(plots.heat_map(bridge.model(A), annotate=False, ax=new_ax()))
    assert pooled.shape == (45, 45)
    assert bridge.growth_rate(pooled) == pytest.approx(bridge.growth_rate(A))
    assert cells(plots.heat_map(-A, annotate=False, ax=new_ax()))[[0, 0], [0, -1]].tolist() == [
        -0.9,
        -1,
    ]


def test_undefined_is_not_pooled_into_zeros(large, ax, read):
    plots.heat_map(bridge.elasticity(large) * np.nan, ax=ax)
    assert "324 cells missing or undefined" in read.caption(ax)
