"""Titles, captions, italics and shortened names."""

import inspect
import io
import pickle
import re

import matplotlib
import pytest

import bridge
from bridge import plots
from bridge.plots.lettering import distinct


def italic(text):
    return [part.strip() for line in text.runs() for part, slanted in line if slanted]


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_takes_title_and_caption(name):
    assert {"title", "caption"} <= set(inspect.signature(getattr(plots, name)).parameters)


@pytest.mark.parametrize("plot", [plots.life_cycle, plots.heat_map, plots.projection])
def test_title_and_caption_can_go(plot, new_ax, read):
    model = bridge.model(U=[[0.5]]) if plot is not plots.projection else [[0.9]]
    assert read.caption(plot(model, ax=new_ax()))
    ax = plot(model, title=False, caption=False, ax=new_ax())
    assert (ax.get_title(), read.caption(ax)) == ("", "")
    assert plot(model, title="(a) $5", ax=new_ax()).get_title() == "(a) $5"


def test_the_reason_for_an_empty_plot_stays(ax, read):
    with pytest.warns(bridge.BridgeWarning):
        plots.stable_stage([[float("nan")]], caption=False, ax=ax)
    assert "Undefined" in read.caption(ax)


@pytest.mark.parametrize(
    ("species", "expected"),
    [
        ("Caretta caretta", ["Caretta caretta"]),
        ("Poa alpina subsp. vivipara", ["Poa alpina", "vivipara"]),
        ("Bellis perennis L.", ["Bellis perennis"]),
        ("Carex sp. 2", ["Carex"]),
    ],
)
def test_only_the_latin_is_italic(species, expected, plant, ax):
    plots.projection(plant.assign_attrs(species=species), ax=ax)
    assert (ax.get_title(), italic(ax.title)) == (f"Projection: {species}", expected)


def test_italics_are_drawn_as_text_and_survive_a_copy(plant, ax):
    plots.stable_stage(plant.assign_attrs(species=r"Poa $\no{$"), ax=ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        pickle.loads(pickle.dumps(ax.figure)).savefig(svg := io.StringIO(), format="svg")
    assert re.findall(r"italic[^>]*>([^<]*)<", svg.getvalue()) == [r"Poa $\no{$"]


def test_species_in_a_legend_are_italic_without_their_labels(plant, ax):
    plots.survivorship(bridge.Stack([plant] * 2, {"species": ["Poa annua"] * 2}), ax=ax)
    text = ax.get_legend().get_texts()[1]
    assert (text.get_text(), italic(text)) == ("Poa annua (2)", ["Poa annua"])


def test_names_keep_their_front():
    assert distinct(["Adult: 1-2 m of stalk", "Adult: 2-3 m of stalk"], 12) == [
        "Adult: 1-2…",
        "Adult: 2-3…",
    ]
    assert distinct(["Flowering plant, male", "Flowering plant, female"], 13)[1] == "Flower…female"
    assert distinct(["seed", "adult", "adult"], 12) == ["seed", "adult #1", "adult #2"]
