import numpy as np
import pytest
from matplotlib.colors import to_rgb

import bridge
from bridge import plots


def shares(ax):
    """Reproduction, stasis and growth, read back from the places of the points."""
    x, y = np.concatenate([c.get_offsets() for c in ax.collections[1:]]).T
    growth = y / np.sin(np.pi / 3)
    return np.column_stack([1 - x - growth / 2, x - growth / 2, growth])


def stasis(survival):
    """λ = 1 and one stage, so the elasticity to stasis is the survival."""
    return bridge.model(U=[[survival]], F=[[1 - survival]])


def test_points_lie_at_their_elasticities(ax):
    plots.triangle(bridge.example("loggerhead"), ax=ax)
    E = bridge.elasticity(bridge.example("loggerhead")).values
    expected = [E[0].sum(), np.trace(E[1:, 1:]), np.tril(E, -1).sum()]
    np.testing.assert_allclose(shares(ax), [expected])


def test_each_scale_rises_towards_its_own_corner(ax, plant):
    plots.triangle(plant, ax=ax)
    for corner, name in enumerate(["Reproduction", "Stasis", "Growth"]):
        *ticks, title = ax.texts[5 * corner : 5 * corner + 5]
        assert name in title.get_text()
        for tick in ticks:
            x, y = tick.get_position()
            growth = y / np.sin(np.pi / 3)
            read = (1 - x - growth / 2, x - growth / 2, growth)[corner]
            assert read == pytest.approx(float(tick.get_text()))


def test_models_left_out_are_counted_and_colours_stay_with_the_rest(ax, read):
    wrong = stasis(0.5).assign(A=stasis(0.5)["A"] * 2)
    models = [stasis(np.nan), stasis(0.1), wrong, stasis(0.2), stasis(0.3), stasis(0.4)]
    stack = bridge.Stack(models, {"kind": ["tree", "herb", "tree", "tree", "herb", None]})
    plots.triangle(stack, by="kind", ax=ax)
    assert ax.get_title().endswith("4 of 6 models")
    assert "1 model with undefined" in read.caption(ax)
    assert "1 model whose U, F and C do not add up" in read.caption(ax)
    keys = zip(ax.get_legend().legend_handles, read.legend(ax), strict=True)
    names = {to_rgb(key.get_color()): name for key, name in keys}
    colours = ax.collections[1].get_facecolors()
    drawn = {
        round(s, 6): names[tuple(c[:3])] for s, c in zip(shares(ax)[:, 1], colours, strict=True)
    }
    assert drawn == {0.1: "herb (2)", 0.2: "tree (1)", 0.3: "herb (2)", 0.4: "Not given (1)"}


def test_a_sorted_summary_keeps_its_colours(ax, read):
    stack = bridge.Stack([stasis(s) for s in (0.3, 0.1, 0.2)], {"rain": [30, 10, np.nan]})
    table = bridge.summary(stack).sort_values("elasticity_stasis")
    plots.triangle(table, by=stack.metadata["rain"], ax=ax)
    np.testing.assert_allclose(shares(ax)[:, 1], [0.1, 0.3, 0.2])
    assert ax.collections[1].get_array().tolist() == [10, 30]
    assert "1 model without a finite value" in read.caption(ax)


def test_rare_groups_are_pooled(ax, read):
    plots.triangle([stasis(0.5)] * 12, by=[*"aabcdefghijk"], ax=ax)
    assert read.legend(ax)[0] == "a (2)"
    assert read.legend(ax)[8:] == ["3 others (3)"]


def test_a_whole_release_is_accounted_for(release, ax, read):
    plots.triangle(release("COMPADRE_v.6.23.5.0"), by="OrganismType", ax=ax)
    left_out = [int(word) for word in read.caption(ax).split() if word.isdigit()]
    assert len(shares(ax)) + sum(left_out) == 8994
    assert len(shares(ax)) > 8000
    assert shares(ax).min() > -1e-9
