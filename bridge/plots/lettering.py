"""Making numbers and users' names fit."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path


def number(value: float, digits: int = 3) -> str:
    """A short form that never shows a small number as 0, nor one near 1 as 1."""
    if math.isnan(value):
        return "?"
    if value != 1 and f"{value:.{digits}g}" == "1" and abs(value - 1) > 1e-9:
        digits = 1 - math.floor(math.log10(abs(value - 1)))
    if 10**digits - 0.5 <= abs(value) < 1e6:
        text = f"{value:.0f}"
    elif value and not 1e-3 <= abs(value) < 1e6 and math.isfinite(value):
        mantissa, exponent = f"{value:.1e}".split("e")
        text = f"{mantissa.removesuffix('.0')}e{int(exponent)}"
    else:
        text = f"{value + 0.0:.{digits}g}"
    return text.replace("-", "−")


def wrapped(text: Any, width: int, lines: int | None = None, front: float = 0.5) -> str:
    """At most this many lines. The middle goes first, since names often differ at the end.

    `front` is the share of the last line that comes before the gap.
    """
    words = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    width = max(width, 8)
    rows = textwrap.wrap(words, width)
    if lines is None or len(rows) <= lines:
        return "\n".join(rows)
    rest = words
    for row in rows[: lines - 1]:
        rest = rest.removeprefix(row).lstrip()
    head = math.ceil(front * (width - 1))
    last = f"{rest[:head].rstrip()}…{rest[len(rest) + head + 1 - width :].lstrip()}"
    return "\n".join([*rows[: lines - 1], last if len(rest) > width else rest])


def distinct(names: Sequence[Any], width: int, lines: int = 1) -> list[str]:
    """Names that fit and keep their front, and their end if that is where they differ.

    Those that still look alike are followed by their position.
    """
    whole = len({str(name) for name in names})
    tries = [[wrapped(name, width, lines, front) for name in names] for front in (1, 0.5, 0.75)]
    short = next((one for one in tries if len(set(one)) >= whole), tries[1])
    repeats = Counter(short)
    return [name if repeats[name] == 1 else f"{name} #{i}" for i, name in enumerate(short)]


def extent(text: str, size: float) -> tuple[float, float]:
    """Width and height in points."""
    font, rows = FontProperties(size=size), text.split("\n")
    widths = [text_to_path.get_text_width_height_descent(row, font, False)[0] for row in rows]
    return max(widths), 1.2 * size * len(rows)


class Scaled(Text):
    """Text that shrinks with the axes, so that what does not overlap at one size never does.

    It has `size` points where a unit of x and of y has at least `unit` points.
    """

    def __init__(
        self, x: float, y: float, text: str, size: float, unit: tuple[float, float], **style: Any
    ) -> None:
        style = {"ha": "center", "va": "center", "parse_math": False, "clip_on": False, **style}
        super().__init__(x, y, text, fontsize=size, in_layout=False, **style)
        self._full, self._unit = size, unit

    def draw(self, renderer: RendererBase) -> None:
        origin, corner = self.get_transform().transform([(0, 0), (1, 1)])
        points = np.abs(corner - origin) / renderer.points_to_pixels(1)
        self.set_fontsize(self._full * min(1, *(points / self._unit)))
        super().draw(renderer)
