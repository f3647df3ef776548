"""The title and the caption of a plot, as its caller wants them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bridge.errors import BridgeError
from bridge.plots import canvas
from bridge.plots.italics import italicise
from bridge.stack.facts import species


class Words:
    """One for each call of a plot. It remembers the species that the plot names."""

    def __init__(self, title: bool | str | None, caption: bool | None) -> None:
        if not isinstance(title, bool | np.bool_ | str | None):
            raise BridgeError(f"title must be True, False or your own text, not {title!r}.")
        if not isinstance(caption, bool | np.bool_ | None):
            raise BridgeError(f"caption must be True or False, not {caption!r}.")
        self._title, self._caption, self._species = title, caption, list[str]()

    def name_species(self, names: Iterable[Any] | None) -> None:
        self._species += [] if names is None else [n for n in names if isinstance(n, str)]

    def titled(self, heading: str, model: xr.Dataset) -> str:
        """With the model's species, if it is known."""
        names = species(pd.DataFrame([model.attrs]))
        self.name_species(names)
        return heading if names is None or names.isna().all() else f"{heading}: {names.iloc[0]}"

    def _chosen(self, heading: str) -> str:
        return self._title if isinstance(self._title, str) else heading if self._title else ""

    def label(self, ax: Axes, heading: str, x: str = "", y: str = "", share: float = 1) -> None:
        canvas.label(ax, self._chosen(heading), x, y, share)

    def finish(self, ax: Axes, notes: Iterable[str]) -> Axes:
        """The last step of every plot."""
        if self._caption:
            canvas.caption(ax, notes)
        legend = ax.get_legend()
        italicise([ax.title, *(legend.get_texts() if legend else [])], self._species)
        return ax

    def undefined(self, ax: Axes, heading: str, notes: Sequence[str]) -> Axes:
        """The reason is all that there is to draw, so it stays even without captions."""
        return self.finish(canvas.undefined(ax, self._chosen(heading), notes), [])
