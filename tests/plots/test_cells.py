import numpy as np
import pytest
from matplotlib.colors import LogNorm

import bridge
from bridge import plots
from bridge.plots.lettering import number


def written(ax):
    return {t.get_position()[::-1]: t.get_text() for t in ax.texts if t.get_gid() != "caption"}


def test_cells_lie_as_in_the_matrix(ax, plant):
    plots.heat_map(plant, ax=ax)
    assert ax.images[0].get_array().tolist() == [[0.5, 2], [0.25, None]]
    assert written(ax) == {(0, 0): "0.5", (0, 1): "2", (1, 0): "0.25"}
    assert ax.yaxis_inverted()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("From stage", "To stage")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["seed", "adult"]


def test_a_transposed_result_is_read_by_its_labels(ax, plant):
    plots.heat_map(bridge.sensitivity(plant).T, ax=ax)
    np.testing.assert_allclose(ax.images[0].get_array(), [[2 / 3, 1 / 6], [4 / 3, 1 / 3]])
    assert ax.get_title() == "Sensitivity"


def test_impossible_transitions_are_left_out_and_counted(ax, plant, read):
    plots.heat_map(bridge.sensitivity(plant), possible=plant, ax=ax)
    assert set(written(ax)) == {(0, 0), (0, 1), (1, 0)}
    assert read.caption(ax) == "Left out: 1 cell without a transition."


def test_undefined_is_not_zero(ax, read):
    plots.heat_map([[0, np.nan], [1, 0]], ax=ax)
    (hatched,) = (c for c in ax.collections if c.get_gid() == "undefined")
    assert [path.vertices[:4].mean(axis=0).tolist() for path in hatched.get_paths()] == [[1, 0]]
    assert "1 cell missing or undefined" in read.caption(ax)


def test_contributions_diverge_from_zero(ax, read):
    plots.heat_map(bridge.ltre([[0.1, 3], [0.4, 0.7]], reference=[[0.1, 2], [0.5, 0.5]]), ax=ax)
    assert written(ax) == {(0, 1): "0.206", (1, 0): "−0.115", (1, 1): "0.123"}
    assert ax.images[0].norm(0) == 0.5
    assert read.caption(ax) == "The contributions sum to 0.215; the effect is 0.216."


def test_fecundity_does_not_wash_out_survival(ax):
    plots.heat_map(bridge.example("loggerhead"), ax=ax)
    assert isinstance(ax.images[0].norm, LogNorm)
    assert ax.images[0].colorbar.ax.get_ylabel() == "Logarithmic scale"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        *[(0.0, "0"), (-0.0, "0"), (1e-9, "1e−9"), (0.99996, "0.99996"), (1.0004, "1.0004")],
        *[(999.7, "1000"), (12345.6, "12346"), (2.5e8, "2.5e8"), (-np.inf, "−inf")],
    ],
)
def test_rounding_keeps_a_number_apart_from_0_and_1(value, text):
    assert number(value) == text


def test_na_from_r_raises_no_floating_point_warning(ax):
    na = np.array([0x7FF00000000007A2]).view(float)[0]
    plots.heat_map(np.array([[na, 1], [0.5, 0]]), ax=ax)
    ax.figure.canvas.draw()
    assert written(ax) == {(0, 1): "1", (1, 0): "0.5"}


@pytest.mark.parametrize("ends", [{"vmin": 0, "vmax": 6}, {"vmin": 0.1, "vmax": 6}, {"vmax": 6}])
def test_panels_with_the_same_ends_share_their_colours(ends, new_ax, read):
    low, high = (plots.heat_map(bridge.model([[x]]), **ends, ax=new_ax()) for x in (0.5, 50))
    assert low.images[0].to_rgba(2.0) == high.images[0].to_rgba(2.0)
    assert (read.caption(low), read.caption(high)) == (
        "",
        "Beyond the ends of the colours: 1 cell.",
    )


def test_zero_stays_white_between_unequal_ends(new_ax):
    image = plots.heat_map([[-1, 3], [0, 1]], vmin=-1, vmax=3, ax=new_ax()).images[0]
    assert min(image.to_rgba(0.0)) > 0.95
    assert plots.heat_map([[1]], cmap="Greys", ax=new_ax()).images[0].cmap.name == "Greys"


def test_the_sign_shows_without_colour_or_numbers(ax):
    plots.heat_map([[1, -1], [0, 1]], annotate=False, ax=ax)
    (signs,) = (c for c in ax.collections if c.get_gid() == "minus")
    assert [dash.mean(axis=0).tolist() for dash in signs.get_segments()] == [[1, 0]]
