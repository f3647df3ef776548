"""Models of one size side by side: a row for each model, a column for each cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bridge.stack import layout
from bridge.stack.sparse.cells import Cells, check_room, edges_of, union
from bridge.stack.variables import Array


class CellTable:
    """Some models of flat matrices. If sparse, a last column stands for the cells none stores."""

    def __init__(self, flat: Mapping[str, Any], positions: Array, first: Array, n: int) -> None:
        """`first` is where each of these models begins."""
        self._size = int(n) ** 2
        self._places: Array | None = None
        if not layout.is_sparse(flat):
            cells = first[:, None] + np.arange(self._size)
            self.values = {name: values[cells] for name, values in flat.items()}
            return
        held = {name: values.cells.take(positions) for name, values in flat.items()}
        located = {name: cells.located() for name, cells in held.items()}
        self._places = union([np.empty(0, np.int64), *(within for _, within in located.values())])
        width = len(self._places) + 1
        check_room(len(positions) * width * len(flat), what="Comparing these models cell by cell")
        self.values = {}
        for name, (owners, within) in located.items():
            table = self.values[name] = np.repeat(held[name].fill[:, None], width, axis=1)
            table[owners, np.searchsorted(self._places, within)] = held[name].values

    def flat(self, rows: Array) -> Array:
        """Rows with these columns as flat matrices."""
        if self._places is None:
            return rows.ravel()
        rows = np.atleast_2d(rows)
        edges = edges_of(np.full(len(rows), self._size))
        # Where every cell has a column, the last stands for nothing.
        fill = rows[:, -1] if len(self._places) < self._size else np.zeros(len(rows))
        places = (edges[:-1, None] + self._places).ravel()
        return layout.flat_sparse(Cells(edges, places, rows[:, :-1].ravel(), fill).pruned())
