"""Results in R's shapes, with positions from 1 and NA for what is undefined.

One model gives a number, a named vector, a matrix, a data frame or a list of those. Several give a
vector, a data frame with a row for each, or a list of what each would give alone.
"""

import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bridge
from bridge.app.catalogue.computing import holds_only_models
from bridge.app.catalogue.entries import Entry
from bridge.app.r.given import Given
from bridge.app.r.options import TOGETHER
from bridge.formats.r.matrices import r_matrix
from bridge.rdata.building import automatic_rows, from_frame, from_python, integers, text
from bridge.rdata.objects import NA_INTEGER, NA_REAL, RObject
from bridge.stack import sparse
from bridge.stack.facts import LABEL
from bridge.stack.layout import starts
from bridge.stack.rows import STAGE_DIMS, BySize, with_index_as_columns
from bridge.stack.stack import Stack, labels_in, variables_of
from bridge.stack.tidy import content_of
from bridge.stack.variables import CLASSES, FACTS, MATRICES, MATRIX_DIMS, VARIABLES, Array

# The variables that hold positions, by entry. `report="stage"` gives one too.
POSITIONS = {
    "block_form": ("order", "component"),
    "components": ("components",),
    "group_ids": ("group",),
    "product_growth_rates": ("sequence",),
    "stage_classes": ("first_active",),
}
# `entry.variable` of what is yes or no. Once one model is undefined, it arrives as numbers.
LOGICAL = re.compile(
    r"is_\w+\.|\w+_stages\.|missing_transitions\.|stage_classes\.(?!first)|classify_zeros\.(?!upper)"
)
_AGE_DIMS = ("age", "adult_age")
_CELL_DIMS = ("term", "cell", "other_cell")
_NOT_RESULTS = {*VARIABLES, CLASSES, LABEL}

Variables = dict[str, tuple[tuple[str, ...], Any]]


def content(found: Stack | pd.DataFrame) -> RObject:
    return _models(found, "database") if isinstance(found, Stack) else _table(found)


def shaped(entry: Entry, result: Any, given: Given, options: Mapping[str, Any]) -> RObject | None:
    result = content_of(result)
    if isinstance(result, xr.Dataset) and holds_only_models(result):
        if set(result.dims) <= set(MATRIX_DIMS):
            return _models(Stack(result), "one")
        result = Stack(result)
    if isinstance(result, Stack):
        same = isinstance(given.content, Stack) and len(result) == len(given.content)
        return _models(
            result, "as_given" if same and entry.name != "build_database" else "database"
        )
    if isinstance(result, pd.DataFrame):
        return _table(result)
    if isinstance(result, Mapping) and not isinstance(result, xr.Dataset):
        names = [" ".join(map(str, k)) if isinstance(k, tuple) else k for k in result]
        alone = Given(None)
        return _list([shaped(entry, part, alone, options) for part in result.values()], names)
    if isinstance(result, float | np.floating):
        return _vector(np.array([result]))
    if not isinstance(result, xr.DataArray | xr.Dataset | BySize):
        return from_python(result)
    return _labelled(entry, result, given, options)


def _list(items: list[Any], names: Any = None) -> RObject:
    return RObject("list", items, {} if names is None else {"names": text(names)})


def _table(table: pd.DataFrame) -> RObject:
    frame = from_frame(with_index_as_columns(table))
    for column in frame.value:
        if column.type == "double":
            column.value = np.where(np.isnan(column.value), NA_REAL, column.value)
    return frame


def _models(stack: Stack, form: str) -> RObject:
    """What the package's reader of stack files builds its models from."""
    parts: dict[str, Any] = {"form": form}
    if stack.is_sparse:
        with tempfile.TemporaryDirectory() as folder:
            bridge.write(stack, path := Path(folder, "models.nc"))
            parts["file"] = RObject("raw", np.frombuffer(path.read_bytes(), np.uint8))
    else:
        arrays = variables_of(stack)
        parts |= {
            "sizes": stack.sizes,
            "cells": {name: _vector(arrays[name]) for name in MATRICES if name in arrays},
            "stage_name": text(arrays["stage_name"]),
            "facts": {name: arrays[name] for name in FACTS},
            "metadata": from_frame(stack.metadata),
            "stage_table": from_frame(stack.stage_table.reset_index(drop=True)),
            "version": stack.version,
        }
    found = _list([from_python(part) for part in parts.values()], parts)
    found.attributes["class"] = text(["mpmbridge_models"])
    return found


@dataclass(frozen=True)
class _Parts:
    """A result as plain arrays, since xarray is too slow to take thousands of models apart."""

    values: Variables
    coords: Variables
    labels: dict[str, Any]
    lone: bool

    def of_model(self, row: int, names: Any) -> "_Parts":
        """One model's part, without padding. `names` are those of its stages, if known."""

        def own(variables: Variables) -> Variables:
            return {
                name: (dims[1:], data[row]) if dims[:1] == ("model",) else (dims, data)
                for name, (dims, data) in variables.items()
            }

        values, coords, labels, ends = own(self.values), own(self.coords), dict(self.labels), {}
        used = {dim for dims, _ in values.values() for dim in dims}
        for dim in used.intersection(STAGE_DIMS) if names is not None else ():
            labels[dim], ends[dim] = (None if pd.isna(names[0]) else names), len(names)
        for dim in used.intersection(_AGE_DIMS):
            known = [~pd.isna(data) for dims, data in values.values() if dims == (dim,)]
            ends[dim] = int(np.flatnonzero(np.any(known, axis=0)).max(initial=-1)) + 1
            labels[dim] = labels[dim][: ends[dim]]

        def cut(variables: Variables) -> Variables:
            return {
                name: (dims, data[tuple(slice(ends.get(dim)) for dim in dims)] if dims else data)
                for name, (dims, data) in variables.items()
            }

        return _Parts(cut(values), cut(coords), labels, self.lone)


def _labelled(entry: Entry, result: Any, given: Given, options: Mapping[str, Any]) -> RObject:
    stack = given.content if isinstance(given.content, Stack) else None
    named = stack is not None and LABEL in stack.metadata and "name" in stack.metadata
    titles = labels_in(stack) if stack is not None and named else None
    if isinstance(result, BySize):
        found: list[Any] = [None] * len(result)
        for positions, dense, names in result.groups.values():
            parts = _parts(entry, dense, stack, options)
            for row, place in enumerate(positions):
                own = names[row] if _stage_count(dense) == names.shape[1] else None
                found[place] = _whole(parts.of_model(row, own))
        return _list(found, titles)
    parts = _parts(entry, result, stack, options)
    count = result.sizes.get("model")
    if count is None or (entry.family in TOGETHER and not (given.single and count == 1)):
        return _whole(parts)
    stages = _stage_names(result, stack)
    if given.single and count == 1:
        return _whole(parts.of_model(0, next(stages)))
    titles = titles if stack is not None and count == len(stack) else parts.labels.get("model")
    if any(dims != ("model",) for dims, _ in parts.values.values()):
        return _list([_whole(parts.of_model(row, own)) for row, own in enumerate(stages)], titles)
    if parts.lone:
        return _array(("model",), next(iter(parts.values.values()))[1], {"model": titles})
    return _frame({name: _vector(data) for name, (_, data) in parts.values.items()}, count, titles)


def _stage_count(result: Any) -> int | None:
    return next((result.sizes[dim] for dim in STAGE_DIMS if dim in result.dims), None)


def _stage_names(result: Any, stack: Stack | None) -> Iterator[Any]:
    """For each model, unless the result's own labels serve them all."""
    count, n = result.sizes["model"], _stage_count(result)
    own = stack is not None and len(stack) == count
    if stack is not None and own and len(set(stack.sizes)) > 1 and n == stack.sizes.max():
        return iter(np.split(variables_of(stack)["stage_name"], starts(stack.sizes)[1:]))
    if n is not None and "stage_name" in result.coords and result["stage_name"].ndim == 2:
        return iter(result["stage_name"].transpose("model", ...).to_numpy())
    return iter([None] * count)


def _parts(entry: Entry, result: Any, stack: Stack | None, options: Mapping[str, Any]) -> _Parts:
    lone = isinstance(result, xr.DataArray)

    def plain(name: str, variable: xr.Variable) -> tuple[tuple[str, ...], Any]:
        if "model" in variable.dims[1:]:
            variable = variable.transpose("model", ...)
        data = variable.data
        if not (isinstance(data, sparse.SparseArray) and variable.dims[-2:] == MATRIX_DIMS):
            data = np.asarray(sparse.dense(data) if isinstance(data, sparse.SparseArray) else data)
        if name in POSITIONS.get(entry.name, ()) or options.get("report") == "stage":
            data = data + 1
        elif LOGICAL.match(f"{entry.name}.{name}") and isinstance(data, np.ndarray):
            data = np.where(pd.isna(data), None, data != 0) if data.dtype.kind == "f" else data
        return tuple(map(str, variable.dims)), data

    variables = {result.name: result} if lone else result.data_vars
    carried = _NOT_RESULTS | set(result.dims) | set(() if stack is None else stack.metadata)
    coords = {} if lone else {k: v for k, v in result.coords.items() if k not in carried}
    labels = {str(dim): index.to_numpy() for dim, index in result.indexes.items()}
    for dim, own in list(labels.items()):
        if dim.endswith("stage") and own.dtype.kind in "iu":
            del labels[dim]  # the stages have no names
    stages = labels.get("to_stage")
    if stages is None or len(set(stages)) < len(stages):  # then cells go by position: "0→1"
        for dim in labels.keys() & _CELL_DIMS:
            labels[dim] = [re.sub(r"\d+", lambda n: str(int(n[0]) + 1), t) for t in labels[dim]]
    return _Parts(
        {str(name): plain(str(name), each.variable) for name, each in variables.items()},
        {str(name): plain(str(name), each.variable) for name, each in coords.items()},
        labels,
        lone,
    )


def _whole(parts: _Parts) -> RObject:
    if parts.lone:
        return _array(*next(iter(parts.values.values())), parts.labels)
    everything = parts.values | parts.coords
    shared = {dims for dims, _ in parts.values.values()}
    if len(shared) == 1 and len(dims := shared.pop()) == 1:
        count = len(next(iter(parts.values.values()))[1])
        if all(own in (dims, ()) for own, _ in everything.values()):
            rows = parts.labels.get(dims[0])
            first = {dims[0]: np.arange(1, count + 1) if rows is None else np.asarray(rows)}
            rest = {name: np.broadcast_to(data, count) for name, (_, data) in everything.items()}
            return _frame({name: _vector(data) for name, data in (first | rest).items()}, count)
    return _list([_array(*each, parts.labels) for each in everything.values()], everything)


def _frame(columns: dict[str, RObject], count: int, rows: Any = None) -> RObject:
    frame = _list(list(columns.values()), columns)
    frame.attributes["class"] = text(["data.frame"])
    frame.attributes["row.names"] = automatic_rows(count) if rows is None else text(rows)
    return frame


def _vector(data: Array) -> RObject:
    flat = np.asarray(data).ravel("F")
    if flat.dtype.kind == "f":
        return RObject("double", np.where(np.isnan(flat), NA_REAL, flat))
    if flat.dtype == object and all(item is None or isinstance(item, bool) for item in flat):
        return RObject("logical", np.array([NA_INTEGER if v is None else v for v in flat], "i4"))
    found = from_python(flat)
    assert found is not None
    return found


def _array(dims: tuple[str, ...], data: Any, labels: Mapping[str, Any]) -> RObject:
    """Several matrices are a list of them, as popbio and popdemo take them."""
    if len(dims) > 2 and dims[-2:] == MATRIX_DIMS:
        each = [_array(dims[1:], data[i], labels) for i in range(data.shape[0])]
        return _list(each, labels.get(dims[0]))
    sides = [None if (side := labels.get(dim)) is None else text(side) for dim in dims]
    names = _list(sides, dims if len(dims) > 2 else None) if any(sides) else None
    if isinstance(data, sparse.SparseArray):
        matrix = r_matrix(data.astype(float), names)
        if matrix.type == "double":  # it is undefined as a whole
            matrix.value = _vector(matrix.value).value
        return matrix
    vector = _vector(data)
    if len(dims) > 1:
        vector.attributes |= {"dim": integers(data.shape), "dimnames": names}
    elif dims:
        vector.attributes["names"] = sides[0]
    return vector
