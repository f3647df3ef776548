"""Fresh axes without pyplot, and ways to read what was drawn on them."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

import bridge


@pytest.fixture
def new_ax():
    def make(width=7, height=6):
        figure = Figure((width, height), layout="constrained")
        FigureCanvasAgg(figure)
        return figure.subplots()

    return make


@pytest.fixture
def ax(new_ax):
    return new_ax()


@pytest.fixture
def plant():
    """λ = 1, w = (0.8, 0.2) and v = (1, 2). Every non-zero cell has an elasticity of 1/3."""
    U, F = [[0.5, 0], [0.25, 0]], [[0, 2], [0, 0]]
    return bridge.model(U=U, F=F, stages=["seed", "adult"])


class Read:
    @staticmethod
    def texts(ax, gid):
        return [text for text in ax.texts if text.get_gid() == gid]

    def caption(self, ax):
        return " ".join(word for t in self.texts(ax, "caption") for word in t.get_text().split())

    @staticmethod
    def legend(ax):
        return [text.get_text() for text in ax.get_legend().get_texts()]

    @staticmethod
    def band(collection):
        """The lowest and the highest y at each x."""
        x, y = collection.get_paths()[0].vertices.T
        return np.array([(y[x == at].min(), y[x == at].max()) for at in np.unique(x)]).T

    @staticmethod
    def clashes(ax):
        """Pairs of texts that overlap, and texts that leave the figure."""
        ax.figure.canvas.draw()
        texts = [ax.title, *ax.texts]
        if ax.axison:
            for axis in (ax.xaxis, ax.yaxis):
                low, high = sorted(axis.get_view_interval())
                ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
                texts += [axis.label, *(text for at, text in ticks if low <= at <= high)]
        if ax.get_legend():
            texts += ax.get_legend().get_texts()
        boxes = []
        for text in texts:
            if text.get_text():
                box = text.get_window_extent().padded(-1)
                # The upright box of slanted text is mostly empty.
                slanted = 0.1 < text.get_rotation() % 90 < 89.9
                core = Bbox([box.corners().mean(axis=0)] * 2).padded(1) if slanted else box
                boxes.append((text.get_text(), core, box))
        page = ax.figure.bbox.padded(1)
        found = [(a, "edge") for a, _, box in boxes if page.count_contains(box.corners()) < 4]
        return found + [(a[0], b[0]) for a, b in combinations(boxes, 2) if a[1].overlaps(b[1])]


@pytest.fixture
def read():
    return Read()
