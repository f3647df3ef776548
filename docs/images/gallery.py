"""Draw the pictures of docs/plots.md and the README: python docs/images/gallery.py

The models are the published examples, Akamine's (2010) third pair, and invented ones.
The picture of the cross-check uses R's recorded answers, so R is not needed.
"""

import io
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import bridge
from bridge import plots

FOLDER = Path(__file__).parent
AKAMINE = [[[0.1, 3], [0.2, 0]], [[0.2, 0.2], [1, 0]]]


def invented() -> bridge.Stack:
    """Three-stage plants of three kinds, with random rates."""
    rng, models, kinds = np.random.default_rng(1), [], []
    for kind, survival, moving in (
        ("Short-lived", 0.4, 0.7),
        ("Herb", 0.75, 0.4),
        ("Tree", 0.95, 0.1),
    ):
        for _ in range(200):
            alive, up = (rng.beta(12 * mean, 12 * (1 - mean), 3) for mean in (survival, moving))
            up[2] = 0
            U = np.diag(alive * (1 - up)) + np.diag((alive * up)[:2], -1)
            F = np.zeros((3, 3))
            F[0, 1:] = rng.lognormal([-1.5, 0.5], 0.8)
            models.append(bridge.model(U=U, F=F))
            kinds.append(kind)
    return bridge.Stack(models, {"Invented plants": kinds})


def branching() -> Any:
    """An invented plant whose seedlings take one of two ways."""
    U = [[0, 0, 0, 0], [0.3, 0.5, 0, 0], [0.1, 0, 0.4, 0], [0, 0.3, 0.5, 0.8]]
    F = np.zeros((4, 4))
    F[0, 3] = 2.5
    return bridge.model(U=U, F=F, stages=["seedling", "in shade", "in a gap", "adult"])


def recorded_report() -> Any:
    sys.path.insert(0, str(FOLDER.parents[1]))
    from bridge.crosscheck.compare import compare
    from bridge.crosscheck.table import family
    from r_compat.recording import fixtures, recorded

    return compare(fixtures(), family("growth"), recorded("growth"))


def gallery() -> dict[str, Callable[[], Any]]:
    turtle, whale, lily = map(bridge.example, ("loggerhead", "whale", "erythronium"))
    futures = bridge.simulate(AKAMINE, initial=1000, threshold=[10, 100], rng=1)
    return {
        "life_cycle": lambda: plots.life_cycle(whale),
        "life_cycle_line": lambda: plots.life_cycle(whale, layout="line"),
        "life_cycle_layers": lambda: plots.life_cycle(branching(), layout="layers"),
        "intervals": lambda: plots.intervals(
            bridge.elasticity(bridge.resample(whale, individuals=200, rng=1)),
            estimate=bridge.elasticity(whale),
        ),
        "ltre": lambda: plots.ltre(
            bridge.ltre(bridge.model(AKAMINE[1], stages=["young", "adult"]), reference=AKAMINE[0])
        ),
        "heat_map": lambda: plots.heat_map(bridge.elasticity(whale)),
        "triangle": lambda: plots.triangle(invented(), by="Invented plants"),
        "eigenvalues": lambda: plots.eigenvalues(lily),
        "stable_stage": lambda: plots.stable_stage(turtle),
        "reproductive_value": lambda: plots.reproductive_value(turtle),
        "projection": lambda: plots.projection(lily, shares=True, steps=30),
        "transient_bounds": lambda: plots.transient_bounds(turtle, start=[1] * 7, steps=30),
        "survivorship": lambda: plots.survivorship(bridge.example()[1:]),
        "ageing_curves": lambda: plots.ageing_curves(whale),
        "transfer_function": lambda: plots.transfer_function(turtle, to_stage=6, from_stage=6),
        "product_growth_rates": lambda: plots.product_growth_rates(
            bridge.product_growth_rates(AKAMINE, length=14)
        ),
        "fan_chart": lambda: plots.fan_chart(futures),
        "extinction_curve": lambda: plots.extinction_curve(futures),
        "against_r": lambda: plots.against_r(recorded_report()),
    }


def overview() -> Figure:
    turtle = bridge.example("loggerhead")
    figure, axes = pyplot.subplots(
        1, 3, figsize=(14, 4.7), width_ratios=(1.15, 1, 0.9), layout="constrained"
    )
    plots.life_cycle(turtle, ax=axes[0])
    plots.heat_map(bridge.elasticity(turtle), ax=axes[1])
    plots.transfer_function(turtle, ax=axes[2])
    return figure


def save(figure: Figure, name: str) -> None:
    """With a palette, which takes a third of the bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=100)
    pyplot.close(figure)
    picture = Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    # The captions say the same.
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    for name, draw in gallery().items():
        save(draw().figure, name)
    overview().savefig(FOLDER / "overview.png", dpi=110)
