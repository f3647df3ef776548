"""What all plots promise: users' text stays text, nothing overlaps, and bad input is named."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.text import Text

import bridge
from bridge import plots

OF_A_MODEL = [
    *("life_cycle", "heat_map", "triangle", "stable_stage", "reproductive_value", "eigenvalues"),
    *("projection", "transient_bounds", "survivorship", "ageing_curves", "transfer_function"),
]
# Not valid mathtext, so drawing it as such would raise.
AWKWARD = r"_$\no{$"


def long_named(n):
    U = 0.3 * np.eye(n) + 0.5 * np.eye(n, k=-1)
    F = np.zeros((n, n))
    F[0, n // 2 :] = 1.5
    stages = [
        f"{AWKWARD} flowering plants with a rosette of size class {i} in spring" for i in range(n)
    ]
    species = f"{AWKWARD} Arenaria grandiflora subsp. bolosii, on the northern slope of the island"
    return bridge.model(U=U, F=F, stages=stages).assign_attrs(SpeciesAccepted=species)


@pytest.mark.parametrize(
    ("name", "n"),
    [
        *((name, 13) for name in OF_A_MODEL),
        *((name, n) for name in ("life_cycle", "heat_map", "projection") for n in (2, 60)),
        ("stable_stage", 60),
    ],
)
def test_long_and_awkward_names_fit(name, n, ax, read):
    assert getattr(plots, name)(long_named(n), ax=ax) is ax
    assert read.clashes(ax) == []
    assert AWKWARD in ax.get_title()
    names = [t.get_text() for t in ax.figure.findobj(Text) if "spring" in t.get_text()]
    assert len(set(names)) > 1 or name in ("triangle", "eigenvalues", *OF_A_MODEL[7:10])


def test_the_check_for_overlaps_can_fail(ax, read):
    ax.text(0.5, 0.5, "one")
    ax.text(0.51, 0.5, "two")
    assert read.clashes(ax) == [("one", "two")]


@pytest.mark.parametrize("name", OF_A_MODEL[2:])
def test_an_unusable_model_gets_its_reason_and_no_data(name, ax, read):
    with pytest.warns(bridge.BridgeWarning):
        getattr(plots, name)(bridge.model(U=[[np.nan]], F=[[1]]), ax=ax)
    assert "Undefined: a matrix that is needed has missing" in read.caption(ax)
    assert not len(ax.collections[-1].get_offsets()) if name == "triangle" else not ax.has_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, ax: plots.life_cycle([m, m], ax=ax), "one model, but was given 2"),
        (lambda m, ax: plots.life_cycle(m, minimum=-1, ax=ax), "minimum"),
        (lambda m, ax: plots.life_cycle(m, ax=[ax]), "one matplotlib Axes"),
        (lambda m, ax: plots.eigenvalues(bridge.elasticity(m), ax=ax), "the model itself"),
        (lambda m, ax: plots.projection(bridge.project(m, steps=1), ax=ax), "the model itself"),
        (lambda m, ax: plots.heat_map(bridge.elasticity([m, m]), ax=ax), "2 along 'model'"),
        (lambda m, ax: plots.heat_map([[-1]], log=True, ax=ax), "no logarithm"),
        (lambda m, ax: plots.heat_map(m, possible=[[1]], ax=ax), "same stages"),
        (lambda m, ax: plots.heat_map(m, vmin=2, vmax=1, ax=ax), "below vmax"),
        (lambda m, ax: plots.heat_map(m, vmin=0, log=True, ax=ax), "above 0"),
        (lambda m, ax: plots.heat_map(m, cmap="grays", ax=ax), "colour map"),
        (lambda m, ax: plots.life_cycle(m, layout="tree", ax=ax), "layout must"),
        (lambda m, ax: plots.life_cycle(m, caption="Fig. 1", ax=ax), "True or False"),
        (lambda m, ax: plots.triangle(m, by="Kingdom", ax=ax), "no column 'Kingdom'"),
        (lambda m, ax: plots.triangle(m, by=[1, 2], ax=ax), "a value for each"),
        (lambda m, ax: plots.triangle(m["A"], ax=ax), "split"),
        (lambda m, ax: plots.transfer_function(m, change=0.1, ax=ax), "two values"),
        (lambda m, ax: plots.survivorship(m, start=None, ax=ax), "one start"),
        (lambda m, ax: plots.transient_bounds(bridge.projection_bounds(m), ax=ax), "model itself"),
        (lambda m, ax: plots.fan_chart(m, ax=ax), "result of simulate"),
        (lambda m, ax: plots.extinction_curve(m, ax=ax), "result of simulate"),
        (lambda m, ax: plots.product_growth_rates(m, ax=ax), "result of bridge.product"),
        (lambda m, ax: plots.against_r(m, ax=ax), "result of bridge.crosscheck"),
    ],
)
def test_bad_input_is_named(call, message, plant, ax):
    with pytest.raises(bridge.BridgeError, match=message):
        call(plant, ax)
    assert not ax.has_data()


def test_matplotlib_is_loaded_on_use_and_pyplot_never_if_axes_are_given():
    code = f"""
import sys
import bridge
assert "triangle" in dir(bridge.plots) and "matplotlib" not in sys.modules
sys.modules["matplotlib"] = None
try:
    bridge.plots.triangle
except bridge.BridgeError as error:
    print(error)
del sys.modules["matplotlib"]
from matplotlib.figure import Figure
model = bridge.model(U=[[0.5]], F=[[1]])
for name in {OF_A_MODEL}:
    getattr(bridge.plots, name)(model, ax=Figure().subplots())
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert '"plots" extra' in done.stdout
