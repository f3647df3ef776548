"""The heat map of a matrix."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.image import AxesImage

from bridge.errors import BridgeError
from bridge.plots import canvas
from bridge.plots.inputs import (
    check_switch,
    one_model,
    stages_of,
    titled,
    unmeasured,
    without_others,
)
from bridge.plots.lettering import Scaled, counted, extent, number
from bridge.plots.stage_axis import name_columns, name_rows
from bridge.stack.align import stage_axis
from bridge.stack.dense import as_dataset
from bridge.stack.matrices import as_labelled, matrix_for
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRICES, MATRIX_DIMS, VARIABLES, Array
from bridge.stats.engine.ragged import Ragged

_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
# Its palest end is cut off, so that a small value does not pass for zero.
_SEQUENTIAL = ListedColormap(colormaps["YlGnBu"](np.linspace(0.06, 1, 256)))


def heat_map(
    matrix: Any,
    *,
    possible: Any = None,
    annotate: bool | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A matrix as coloured cells, with their numbers.

    `matrix` is a model (its A), one of its matrices such as `model["U"]`, or a result by cell:
    of `sensitivity`, `elasticity` or `ltre`. Zeros are blank and undefined cells are hatched.
    Values of both signs get colours that diverge from 0. `possible` is a model whose empty cells
    are left out, as is usual for sensitivities.

    By default the numbers are written if they fit (`annotate`), and the colours of a model's
    own matrices are logarithmic if an entry is above 5 (`log`). In R: `popbio::image2`.

    Parameters
    ----------
    matrix
        A model, one of its matrices, or a result by cell.
    possible
        A model whose empty cells are left out.

    >>> ax = heat_map(bridge.elasticity(bridge.example("loggerhead")))
    >>> ax.get_title()
    'Elasticity'
    """
    check_switch("annotate", annotate)
    check_switch("log", log)
    cells, title, notes = _cells(matrix)
    values, names = cells.to_numpy(), stages_of(as_dataset(cells))
    n, shown = len(values), _possible(possible, names)
    if not shown.all():
        notes.append(f"Left out: {counted(np.sum(~shown), 'cell')} without a transition.")
    unknown = shown & ~np.isfinite(values)
    drawn = np.ma.masked_equal(np.where(shown & ~unknown, values, 0), 0)
    norm = _norm(drawn.compressed(), str(cells.name), log)

    side = float(np.clip(2.6 + 0.42 * n, 4, 9))
    margin = min(1.6, 0.07 * max(map(len, names)))
    below = margin if n > 4 or margin > 0.8 else 0
    ax = canvas.axes(ax, side + margin + 0.6, side + below - 0.4)
    colours = colormaps["RdBu"] if float(norm.vmin or 0) < 0 else _SEQUENTIAL
    image = ax.imshow(drawn, cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
    if drawn.count():
        canvas.colour_bar(ax, image, "Logarithmic scale" if isinstance(norm, LogNorm) else "")
    if unknown.any():
        squares = np.argwhere(unknown)[:, None, ::-1] + _SQUARE
        hatching: dict[str, Any] = {
            "facecolor": "#f2f2f2",
            "edgecolor": canvas.GREY,
            "hatch": "///",
            "lw": 0,
        }
        ax.add_collection(PolyCollection(list(squares), gid="undefined", **hatching))
        notes.append(f"Hatched: {counted(unknown.sum(), 'cell')} missing or undefined.")
    elif not drawn.count():
        notes.append("Every cell is 0.")

    width, height = canvas.room(ax)
    across, down = 1 - (72 * margin + 10) / width, 1 - 72 * below / height
    across, down = max(across, 0.55), max(down, 0.55)
    name_rows(ax, names, down)
    name_columns(ax, names, across)
    if annotate is not False and drawn.count():
        _annotate(ax, image, width * across / n, height * down / n, always=bool(annotate))
    canvas.label(ax, title, "From stage", "To stage", share=across)
    ax.spines[:].set(visible=True, color=canvas.GREY)
    ax.tick_params(length=2, color=canvas.GREY)
    if n <= 30:
        borders = np.arange(n - 1) + 0.5
        ax.hlines(borders, -0.5, n - 0.5, color=canvas.PALE, lw=0.5)
        ax.vlines(borders, -0.5, n - 0.5, color=canvas.PALE, lw=0.5)
    ax.grid(False)
    canvas.caption(ax, notes)
    return ax


def _cells(given: Any) -> tuple[xr.DataArray, str, list[str]]:
    """One labelled matrix, its title, and notes."""
    if isinstance(given, Ragged):
        raise BridgeError("heat_map draws one result. Choose one, such as result[0].")
    notes = []
    if isinstance(given, xr.Dataset) and not set(MATRICES) & set(given.data_vars):
        if "contribution" not in given:
            names = [str(n) for n, v in given.items() if set(MATRIX_DIMS) <= set(v.dims)]
            choice = f"Choose one of its variables: {', '.join(names)}." if names else ""
            raise BridgeError(f"heat_map needs one value for each cell. {choice}".strip())
        given = without_others(given, "heat_map", given["contribution"].dims, MATRIX_DIMS)
        if "effect" in given and "explained" in given:
            total, effect = (number(float(given[name])) for name in ("explained", "effect"))
            notes.append(f"The contributions sum to {total}; the effect is {effect}.")
        given = given["contribution"]
    elif isinstance(given, xr.Dataset | Stack):
        model = one_model(given, "heat_map")
        return model["A"], titled("Projection matrix", model), unmeasured(model)
    cells = as_labelled(given, "The matrix")
    cells = without_others(cells, "heat_map", cells.dims, MATRIX_DIMS)
    name = "" if cells.name is None else str(cells.name)
    title = VARIABLES[name].meaning if name in MATRICES else name.replace("_", " ")
    return cells, title[:1].upper() + title[1:], notes


def _possible(possible: Any, names: list[str]) -> Array:
    if possible is None:
        return np.ones((len(names), len(names)), bool)
    model = one_model(possible, "possible")
    axis = stage_axis([None if name == str(i) else name for i, name in enumerate(names)])
    cells = matrix_for(model["A"], "possible", axis)
    if len(cells) != len(names):
        raise BridgeError("possible must be a model with the same stages.")
    return cells != 0


def _norm(values: Array, name: str, log: bool | None) -> Normalize:
    top, negative = float(np.abs(values).max(initial=0)) or 1.0, (values < 0).any()
    if log and negative:
        raise BridgeError("Negative values have no logarithm. Leave out log=True.")
    if log is None:
        log = name in MATRICES and not negative and top > 5
    if log and len(values):
        return LogNorm(min(values.min(), top / 10), top)
    return Normalize(-top if negative or name.startswith("contribution") else 0, top)


def _annotate(ax: Axes, image: AxesImage, width: float, height: float, *, always: bool) -> None:
    """Write the numbers in cells of about this many points, with fewer digits if need be."""
    values: Any = image.get_array()
    rows, columns = np.nonzero(~np.ma.getmaskarray(values))
    for digits in (3, 2):
        texts = [number(value, digits) for value in values.compressed()]
        needed = extent(max(texts, key=len), 9)[0] + 6, 13
        size = 9 * min(width / needed[0], height / needed[1])
        if size >= 7:
            break
    if size < 4.5 and not always:
        return
    dark = image.to_rgba(values)[..., :3] @ [0.299, 0.587, 0.114] < 0.5
    for i, j, text in zip(rows.tolist(), columns.tolist(), texts, strict=True):
        ax.add_artist(Scaled(j, i, text, 9, needed, color="white" if dark[i, j] else "black"))
