"""Letting a statistic take life tables as well as models."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec

import numpy as np
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.foreign import natives
from bridge.stack.stack import Stack
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.call import Call
from bridge.stats.engine.labelled import label
from bridge.stats.engine.lift import definition, statistic
from bridge.stats.engine.notes import Tally
from bridge.stats.engine.options import Result
from bridge.stats.life_tables.given import FORM, Tables, from_r_if_table, is_table
from bridge.stats.life_tables.padded import tables_of

P = ParamSpec("P")

# A model may take a thousand rows, however few its stages.
_MAX_MODELS = 1024
_FOR_MODELS = ("start", "reproduction", "unit")
# A user's table is taken whole unless the call cuts it.
_WHOLE = {"max_age": np.inf, "threshold": 0}


def table_statistic(
    function: Callable[Concatenate[Batch, P], Any], *, by_age: bool = False
) -> Callable[Concatenate[Any, P], Result]:
    """Like `statistic`, but for life tables the function gets `Tables` in the place of models.

    Results by age lose the ages that no model reaches, unless they are lazy.
    """
    lifted = statistic(max_models=_MAX_MODELS, scales=True)(function)

    @functools.wraps(lifted)
    def either(models: Any, **options: Any) -> Result:
        models, options = from_r_if_table(models), natives(options)
        if is_table(models):
            result = _trimmed(_on_tables(lifted, Tables(models), options), "adult_age")
        elif (
            isinstance(models, list | tuple | np.ndarray) and len(models) and np.isscalar(models[0])
        ):
            raise BridgeError(f"A bare vector does not say what it holds. Give {FORM}.")
        elif by_age and _one_table_each(models, options):
            result = tables_of(Call(replace(definition(lifted), function=lifted), options), models)
        else:
            result = _trimmed(lifted(models, **options), "age", "adult_age")  # type: ignore[call-arg]
        # A lone column goes by its own name, and so can be given back as a table.
        if isinstance(result, xr.DataArray) and isinstance(options.get("columns"), str):
            return result.rename(options["columns"])
        return result

    return either  # type: ignore[return-value]


def by_age_statistic(
    function: Callable[Concatenate[Batch, P], Any],
) -> Callable[Concatenate[Any, P], Result]:
    """A `table_statistic` of which every output runs over `age` alone."""
    return table_statistic(function, by_age=True)


def _one_table_each(models: Any, options: Mapping[str, Any]) -> bool:
    return isinstance(models, Stack) and len(models) > 0 and options.get("start", 0) is not None


def _on_tables(lifted: Any, tables: Tables, options: Mapping[str, Any]) -> Result:
    # The lifted function checks the options, and takes a batch as it is.
    checked = replace(definition(lifted), function=lifted)
    if wrong := [name for name in _FOR_MODELS if name in options]:
        raise BridgeError(f"{checked.name}: {wrong[0]} is for models, not for a life table.")
    parameters = inspect.signature(lifted).parameters
    whole = {name: value for name, value in _WHOLE.items() if name in parameters}
    call, tally = Call(checked, {**whole, **options}), Tally(tables.k)
    outputs = {
        name: replace(output, values=output.values.reshape(tables.shape + output.values.shape[1:]))
        for name, output in call.on(tables, slice(None), tally).items()
    }
    call.finish(tally)
    result = label(call, outputs, tables.leading, tables.labels, None, np.empty(0))
    return result.item() if isinstance(result, xr.DataArray) and not result.ndim else result


def _trimmed(result: Any, *dims: str) -> Result:
    if not isinstance(result, xr.DataArray | xr.Dataset) or result.chunks:
        return result
    for dim in set(dims) & set(result.dims):
        length = 1
        for column in result.values() if isinstance(result, xr.Dataset) else [result]:
            values = column.transpose(..., dim).to_numpy()
            known = ~np.isnan(values).all(axis=tuple(range(values.ndim - 1)))
            length = max(length, np.flatnonzero(known).max(initial=0) + 1)
        result = result.isel({dim: slice(length)})
    return result
