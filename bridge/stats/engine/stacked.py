"""Statistics on a Stack, size by size."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack import layout
from bridge.stack.dense import stage_labels
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRICES
from bridge.stats.engine.call import Call, Output, join
from bridge.stats.engine.labelled import STAGE_DIMS, label, per_model_options
from bridge.stats.engine.notes import Tally
from bridge.stats.engine.options import PerModel
from bridge.stats.engine.ragged import Ragged


def size_groups(stack: Stack) -> list[layout.Group]:
    """The models by size. An empty Stack gives one empty group, so that results have a shape."""
    if len(stack):
        return list(layout.groups(stack.dataset))
    matrices = dict.fromkeys(MATRICES, np.empty((0, 1, 1)))
    return [layout.Group(np.empty(0, int), matrices, np.empty((0, 1), object), {})]


def by_size(call: Call, stack: Stack) -> tuple[list[layout.Group], list[dict[str, Output]]]:
    """The models by size, and the outputs of each size."""
    models = xr.DataArray(np.empty(len(stack)), {"model": stack._labels}, "model")
    padded = {n: v.to_xarray() for n, v in call.options.items() if isinstance(v, Ragged)}
    for name, value in call.options.items():
        if isinstance(value, pd.Series) and value.index.names == ["model", "stage"]:
            padded[name] = _by_model(name, value, stack)
    given = per_model_options(Call(call.statistic, {**call.options, **padded}), models)
    options = {**call.options, **{name: PerModel(value.values) for name, value in given.items()}}

    tally, groups = Tally(len(stack)), size_groups(stack)
    results = [Call(call.statistic, options).on_dense(group, tally) for group in groups]
    call.finish(tally)
    return groups, results


def _by_model(name: str, column: pd.Series, stack: Stack) -> xr.DataArray:
    """A column over the rows of the stage table, as (model, stage) padded with NaN."""
    if not column.index.equals(stack.stage_table.index):
        raise BridgeError(f"{name} does not run over the rows of this Stack's stage_table.")
    if not pd.api.types.is_numeric_dtype(column):
        raise BridgeError(f"{name} must hold numbers or a condition, such as column == 'dorm'.")
    used = np.arange(stack.sizes.max(initial=1)) < stack.sizes[:, None]
    values = np.full(used.shape, np.nan)
    values[used] = column.to_numpy(float, na_value=np.nan)
    return xr.DataArray(values, dims=("model", "stage"))


def on_stack(call: Call, stack: Stack) -> Any:
    """A labelled result over `model`, or a Ragged one if its shape differs between models."""
    labels, (groups, results) = stack._labels, by_size(call, stack)
    if len(groups) == 1:
        return _label_group(call, results[0], groups[0], labels)
    if all(_same_for_all_sizes(name, results) for name in results[0]):
        order = np.argsort(np.concatenate([group.positions for group in groups]))
        whole = {key: replace(o, values=o.values[order]) for key, o in join(results).items()}
        return label(call, whole, ("model",), {"model": labels}, None, np.empty(0))
    return Ragged(
        {
            g.stage_names.shape[1]: (g.positions, _label_group(call, r, g, labels), g.stage_names)
            for g, r in zip(groups, results, strict=True)
        }
    )


def _same_for_all_sizes(name: str, results: list[dict[str, Output]]) -> bool:
    shapes = {result[name].values.shape[1:] for result in results}
    return len(shapes) == 1 and not set(results[0][name].dims) & set(STAGE_DIMS)


def _label_group(call: Call, outputs: dict[str, Output], group: layout.Group, labels: Any) -> Any:
    names, stages = group.stage_names, np.arange(group.stage_names.shape[1])
    if len(names) and (names == names[0]).all():
        names, stages = names[0], stage_labels(names[0])
    return label(call, outputs, ("model",), {"model": labels[group.positions]}, stages, names)
