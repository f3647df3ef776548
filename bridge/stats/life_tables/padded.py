"""The life tables of a Stack, which are padded to the longest only when they are read.

A few long lives would otherwise make a database's tables mostly NaN: 576 MB for COMPADRE.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from bridge.stack.layout import runs
from bridge.stack.stack import Stack, model_coordinate
from bridge.stack.variables import Array
from bridge.stats.engine.call import Call, batches
from bridge.stats.engine.labelled import label
from bridge.stats.engine.notes import Tally
from bridge.stats.engine.stacked import along_stack, size_groups

# Tables with fewer cells in all are padded at once.
_FEW_CELLS = 2**23


def tables_of(call: Call, stack: Stack) -> Any:
    """The result of a statistic whose outputs are all (model, age), to the last age reached."""
    call = Call(call.statistic, along_stack(call.options, stack))
    tally, places = Tally(len(stack)), []
    parts: dict[str, list[tuple[Array, Array]]] = {}
    for group in size_groups(stack, call.options):
        for m, positions in batches(group, call.statistic.max_models):
            outputs = call.on(m, positions, tally)
            for name, output in outputs.items():
                parts.setdefault(name, []).append(_without_padding(output.values))
            places.append(positions)
            tally.progress.advance(call.statistic.name, len(positions))
    call.finish(tally)

    rows = np.argsort(np.concatenate(places))
    ages = max(1, *(int(lengths.max()) for own in parts.values() for lengths, _ in own))
    for name, output in outputs.items():
        lengths, values = (np.concatenate(each) for each in zip(*parts.pop(name), strict=True))
        column: Any = indexing.LazilyIndexedArray(_Padded(lengths, values, rows, ages))
        if len(stack) * ages * len(outputs) < _FEW_CELLS:
            column = np.asarray(column)
        else:  # as xarray wraps the variables of a file: read once, and then like any other
            column = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(column))
        coords = {**output.coords, "age": output.coords["age"][:ages]}
        outputs[name] = replace(output, values=column, coords=coords)
    return label(call, outputs, ("model",), {"model": model_coordinate(stack)}, None, np.empty(0))


def _without_padding(table: Array) -> tuple[Array, Array]:
    """How long each row is up to its last number, and those parts end to end."""
    known, width = ~np.isnan(table), table.shape[1]
    lengths = np.where(known.any(axis=1), width - known[:, ::-1].argmax(axis=1), 0)
    return lengths, table[np.arange(width) < lengths[:, None]]


class _Padded(xr.backends.BackendArray):
    """(model, age) values. `rows` says which of the runs in `values` is each model's."""

    def __init__(self, lengths: Array, values: Array, rows: Array, ages: int) -> None:
        self._lengths, self._values, self._rows = lengths, values, rows
        self.shape, self.dtype = (len(rows), ages), values.dtype

    def __getitem__(self, key: Any) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, Any]) -> Array:
        models, ages = key
        rows = np.atleast_1d(self._rows[models])
        table = np.full((len(rows), self.shape[1]), np.nan)
        used = np.arange(self.shape[1]) < self._lengths[rows, None]
        table[used] = self._values[runs(self._lengths, rows)]
        table = table.reshape(*np.shape(self._rows[models]), self.shape[1])
        chosen = table[..., ages]
        # A view of a few ages would keep all the others.
        return chosen.copy() if chosen.size < table.size else chosen
