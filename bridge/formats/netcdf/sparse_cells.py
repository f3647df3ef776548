"""The cells of format 2, which stores only those that are not zero."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bridge.formats.netcdf.reader import Reader, invalid
from bridge.stack import layout
from bridge.stack.sparse.cells import Cells, cells_of, edges_of, joined, union
from bridge.stack.variables import MATRICES, Array

ROW, COLUMN = "cell_row", "cell_column"
# name: (dimension, meaning)
ADDED = {
    ROW: ("cell", "row of the cell (to_stage), counted from 0"),
    COLUMN: ("cell", "column of the cell (from_stage), counted from 0"),
    **{f"{m}_rest": ("model", f"value of the cells of {m} that are not stored") for m in MATRICES},
}


def packed(arrays: Mapping[str, Any]) -> dict[str, Array]:
    """A sparse Stack's variables as they are stored: all the matrices share their cells."""
    sizes = arrays["n_stages"].astype(np.int64)
    held = {name: _plain_rest(arrays[name].cells) for name in MATRICES if name in arrays}
    places = union([cells.places for cells in held.values()])
    shared = held["A"]._replace(places=places)
    model, within = shared.located()
    row, column = np.divmod(within, sizes[model])
    indices = {"n_cells": shared.counts, ROW: row, COLUMN: column}
    return {
        **arrays,
        **{name: values.astype(np.int32) for name, values in indices.items()},
        **{name: cells.at(places) for name, cells in held.items()},
        **{f"{name}_rest": cells.fill for name, cells in held.items()},
    }


def _plain_rest(cells: Cells) -> Cells:
    """Arithmetic can leave any number in the cells that are not stored, but a file only two."""
    if not np.nan_to_num(cells.fill, posinf=1, neginf=1).any():
        return cells
    each = (cells.take(np.array([i])) for i in range(len(cells.fill)))
    return joined([cells_of(one.between(0, one.edges[-1]), one.edges) for one in each])


def unpacked(file: Reader, values: Mapping[str, Array]) -> dict[str, Array]:
    """The matrices among the `values` that were read, as those of a sparse Stack."""
    sizes = values["n_stages"].astype(np.int64)
    model, edges = np.repeat(np.arange(len(sizes)), values["n_cells"]), edges_of(sizes**2)
    row, column = (file.numbers(name, "cell", "i4") for name in (ROW, COLUMN))
    n = sizes[model]
    for name, index in ((ROW, row), (COLUMN, column)):
        if (wrong := (index < 0) | (index >= n)).any():
            raise invalid(f"{name} is outside the stages of model {model[wrong.argmax()] + 1}")
    places = edges[model] + row * n + column
    if (wrong := np.diff(places) <= 0).any():
        raise invalid(f"the cells of model {model[wrong.argmax()] + 1} repeat or are out of order")
    found: dict[str, Array] = {}
    for name in (name for name in MATRICES if name in values):
        rest = file.numbers(f"{name}_rest", "model", "f8")
        if not ((rest == 0) | np.isnan(rest)).all():
            raise invalid(f"the variable {name}_rest must hold only 0 and NaN")
        found[name] = layout.flat_sparse(Cells(edges, places, values[name], rest).pruned())
    return found
