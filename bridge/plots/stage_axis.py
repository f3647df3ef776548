"""Stage names along an axis."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from bridge.plots.canvas import room
from bridge.plots.lettering import distinct, extent

_LARGEST, _SMALLEST = 9, 5.5


def _spacing(points: float, n: int) -> tuple[float, int, int]:
    """The font size, the lines that a name may have, and how many stages share one name."""
    each = points / n
    size = min(_LARGEST, max(_SMALLEST, each / 1.15))
    return size, min(3, max(1, int(each / (1.25 * size)))), math.ceil(size * 1.1 / each)


def width_for(names: Sequence[str]) -> float:
    """The inches of a figure whose rows have these names."""
    return min(max(6.4, 0.22 * max(map(len, names), default=0)), 10)


def name_rows(ax: Axes, names: Sequence[str], share: float = 0.85, letters: int = 32) -> None:
    """Down the y axis, which keeps this `share` of its room once all is labelled."""
    width, height = room(ax)
    size, lines, every = _spacing(height * share, len(names))
    short = distinct(names, min(letters, int(0.42 * width / (0.55 * size))), lines)
    ax.set_yticks(range(0, len(names), every), short[::every], fontsize=size, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)


def name_columns(ax: Axes, names: Sequence[str], share: float) -> None:
    """Along the x axis: level if whole words fit, and otherwise upright."""
    width, height = room(ax)
    each = width * share / len(names)
    size, lines, every = _spacing(width * share, len(names))
    letters = int(each / (0.55 * size))
    short = distinct(names, min(32, letters), 3)
    whole = all(
        b.split() == a.split()[-len(b.split()) :] for a, b in zip(short, names, strict=True)
    )
    level = (whole or letters >= 16) and max(extent(name, size)[0] for name in short) < 0.9 * each
    if not level:
        short = distinct(names, min(32, int(0.36 * height / (0.55 * size))), lines)
    ax.set_xticks(
        range(0, len(names), every),
        short[::every],
        fontsize=size,
        rotation=0 if level else 90,
        multialignment="center" if level else "right",
        parse_math=False,
    )
