"""The life-cycle graph."""

from collections import Counter
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle

from bridge.errors import BridgeError
from bridge.plots import canvas
from bridge.plots.inputs import check_switch, one_model, stages_of, titled, unmeasured
from bridge.plots.lettering import Scaled, counted, distinct, extent, number
from bridge.plots.ring import Ring, head, places, reach, shaft
from bridge.stack.rounding import misses_sum
from bridge.stack.variables import Array

_KINDS: dict[str, tuple[str, str, Any]] = {
    "A": ("Transition", canvas.INK, "-"),
    "U": ("Survival", canvas.BLUE, "-"),
    "F": ("Sexual reproduction", canvas.RED, (0, (4, 1.5))),
    "C": ("Clonal reproduction", canvas.GREEN, (0, (1, 1))),
    "missing": ("Missing value", canvas.GREY, (0, (5, 2, 1, 2))),
}
_MOST_NUMBERS, _FEW_STAGES = 60, 16
_NAME, _NUMBER = 9.5, 8


class _Arrow(NamedTuple):
    kind: str
    source: int
    target: int
    value: float


def life_cycle(
    model: Any, *, minimum: float = 0, annotate: bool | None = None, ax: Axes | None = None
) -> Axes:
    """The stages on a ring, clockwise from the left, with an arrow for each transition.

    Survival, sexual and clonal reproduction are told apart if U, F and C add up to A. An arrow
    widens with its rate, up to a rate of 1. Rates below `minimum` are left out and counted.
    By default the rates are written if there are at most 60 arrows and 16 stages (`annotate`).
    In R: `Rage::plot_life_cycle`.

    Parameters
    ----------
    minimum
        The smallest rate that gets an arrow.

    >>> life_cycle(bridge.example("loggerhead")).get_title()
    'Life cycle: Caretta caretta'
    """
    check_switch("annotate", annotate)
    if not (isinstance(minimum, Real) and minimum >= 0):
        raise BridgeError(f"minimum must be a number from 0, not {minimum!r}.")
    model = one_model(model, "life_cycle")
    every, notes = _arrows(model)
    arrows = [arrow for arrow in every if not abs(arrow.value) < minimum]
    if small := len(every) - len(arrows):
        notes.append(f"Left out: {counted(small, 'rate')} below {minimum:g}.")
    if negative := sum(arrow.value < 0 for arrow in arrows):
        notes.append(f"Negative: {counted(negative, 'rate')}.")

    # A bare number would pass for a rate.
    names = [f"Stage {name}" if name.isdigit() else name for name in stages_of(model)]
    ring, lanes, curves = Ring(len(names), len(arrows)), Counter[tuple[int, int]](), []
    for _, source, target, _ in arrows:
        curves.append(ring.arrow(source, target, lanes[source, target]))
        lanes[source, target] += 1
    # All that is drawn, as the points that the axes must hold.
    outline = [ring.centres + ring.node * 1j**turn for turn in range(4)] + curves
    texts: list[Scaled] = []
    if annotate or (annotate is None and len(arrows) <= _MOST_NUMBERS and ring.n <= _FEW_STAGES):
        texts, corners = _numbers(ring, arrows, curves)
        outline += corners
        if crowded := len(arrows) - len(texts):
            notes.append(f"No room for {counted(crowded, 'number')}: see the heat map.")
    elif arrows:
        notes.append("An arrow widens with its rate, up to a rate of 1.")
    # A short name must not slip into a loop, or between the corners of a number.
    inside = [(part + part.mean()) / 2 for part in outline[4:]]
    labels, corners = _names(ring, names, np.concatenate(outline + inside))
    points = np.concatenate(outline + corners)

    left, right = points.real.min() - 4, points.real.max() + 4
    bottom, top = points.imag.min() - 4, points.imag.max() + 4
    ax = canvas.axes(ax, max((right - left) / 72 + 0.2, 5), (top - bottom) / 72 + 1.1)
    width, height = canvas.room(ax)
    scale = min(1, width / (right - left), 0.85 * height / (top - bottom))
    # The legend does not shrink with the graph.
    bottom -= _draw(ax, ring, arrows, curves, min(1, 1.15 * scale)) / scale
    for text in texts + labels:
        ax.add_artist(text)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    canvas.label(ax, titled("Life cycle", model))
    canvas.caption(ax, notes)
    return ax


def _arrows(model: xr.Dataset) -> tuple[list[_Arrow], list[str]]:
    matrices, notes = {"A": model["A"].to_numpy()}, []
    if "U" in model:
        parts = {name: model[name].to_numpy() for name in "UFC"}
        with np.errstate(invalid="ignore"):
            total, A = np.sum(list(parts.values()), axis=0), matrices["A"]
            apart = misses_sum(A, total) | (np.isnan(A) != np.isnan(total))
            apart |= (A > 0) & (total == 0)  # no arrow may go missing
        if not apart.any():
            matrices = parts
        elif np.nan_to_num(total).any():
            notes.append("U, F and C do not add up to A, so A is drawn.")
    notes += unmeasured(model)
    arrows = [
        _Arrow(name, int(j), int(i), float(matrix[i, j]))
        for name, matrix in matrices.items()
        for i, j in np.argwhere(np.isfinite(matrix) & (matrix != 0))
    ]
    missing = np.argwhere(~np.isfinite(list(matrices.values())).all(axis=0))
    return arrows + [_Arrow("missing", int(j), int(i), np.nan) for i, j in missing], notes


def _corners(centre: complex, size: complex) -> Array:
    return centre + np.array([size, -size, size.conjugate(), -size.conjugate()]) / 2


def _numbers(
    ring: Ring, arrows: list[_Arrow], curves: list[Array]
) -> tuple[list[Scaled], list[Array]]:
    words = [number(arrow.value) for arrow in arrows]
    sizes = np.array([complex(*extent(word, _NUMBER)) + 4.5 + 2j for word in words])
    found = places(curves, sizes, [arrow.source == arrow.target for arrow in arrows], ring)
    # Wide enough that the end of a dash cannot pass for a minus or a point.
    box = {"boxstyle": "round,pad=0.28", "facecolor": "white", "edgecolor": "none"}
    texts = [
        Scaled(at.real, at.imag, words[k], _NUMBER, (1, 1), color=_KINDS[arrows[k].kind][1])
        for k, at in found.items()
    ]
    for text in texts:
        text.set(bbox=box, gid="rate")
    return texts, [_corners(at, sizes[k]) for k, at in found.items()]


def _names(ring: Ring, names: list[str], drawn: Array) -> tuple[list[Scaled], list[Array]]:
    """Each name outside its stage, clear of what is drawn: level, or like spokes if many."""
    level = ring.n <= _FEW_STAGES
    size = _NAME if level else min(_NAME, 1.5 * np.pi * ring.radius / ring.n)
    words = distinct(names, 16, 3) if level else distinct(names, 24, 2 if ring.n <= 30 else 1)
    texts, corners = [], []
    for word, centre, way in zip(words, ring.centres, ring.outward, strict=True):
        box = complex(*extent(word, size)) + 4 + 2j
        # Work in the frame of the text, where its box is upright.
        turn = 1 if level else way
        at, others = (centre + way * (ring.node + reach(way / turn, box))) / turn, drawn / turn
        while (
            (abs(others.real - at.real) < box.real / 2)
            & (abs(others.imag - at.imag) < box.imag / 2)
        ).any():
            at += 2 * way / turn
        corners.append(_corners(at, box) * turn)
        if level:
            grid = np.linspace(-0.5, 0.5, 15)
            drawn = np.append(drawn, at + grid[:, None] * box.real + 1j * grid * box.imag)
        angle = (np.degrees(np.angle(turn)) + 90) % 180 - 90
        at *= turn
        texts.append(Scaled(at.real, at.imag, word, size, (1, 1), rotation=angle, gid="stage"))
    return texts, corners


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _draw(ax: Axes, ring: Ring, arrows: list[_Arrow], curves: list[Array], scale: float) -> float:
    """Arrows, stages and legend. Returns the height that the legend needs, in points."""
    crowd = min(1, (150 / max(len(arrows), 1)) ** 0.5)
    entries = []
    for kind, (meaning, colour, dash) in _KINDS.items():
        own = [k for k, arrow in enumerate(arrows) if arrow.kind == kind]
        if not own:
            continue
        rates = np.minimum(np.abs(np.nan_to_num([arrows[k].value for k in own], nan=0.1)), 1)
        widths = (0.55 * crowd + 1.45 * rates) * scale * min(1, ring.node / 6)
        heads = [
            head(curves[k], ring.node * (0.6 + 0.3 * r)) for k, r in zip(own, rates, strict=True)
        ]
        lines = [_xy(shaft(curves[k], corners)) for k, corners in zip(own, heads, strict=True)]
        ax.add_collection(LineCollection(lines, color=colour, ls=dash, lw=widths, gid=kind))
        ax.add_collection(PolyCollection([_xy(h) for h in heads], facecolor=colour, lw=0))
        entries.append((canvas.line_key(colour, dash), meaning))
    for centre in ring.centres:
        circle = Circle((centre.real, centre.imag), ring.node, zorder=2.5)
        ax.add_patch(circle).set(facecolor=canvas.PALE, edgecolor=canvas.INK, lw=0.8 * scale)
    if all(arrow.kind == "A" for arrow in arrows):
        return 0
    columns = len(entries) if canvas.room(ax)[0] > 100 * len(entries) else 2
    canvas.legend(ax, entries, loc="lower center", ncols=columns, columnspacing=1)
    return 20 if columns >= len(entries) else 34
