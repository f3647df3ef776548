"""Every argument that can carry labels gives the same result whatever their order.

A new public parameter must be put in LABELLED, in OWN, or among the UNLABELLED.
"""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bridge
from tests.release.labelled import LABELLED, OWN, UNLABELLED, arguments_of


def callables(prefix="", owner=bridge):
    for name in owner.__all__:
        thing = getattr(owner, name)
        if inspect.ismodule(thing):
            yield from callables(f"{name}.", thing)
        elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            yield prefix + name, thing
            for method, member in vars(thing).items() if inspect.isclass(thing) else ():
                if inspect.isfunction(member) and not method.startswith("_"):
                    yield f"{name}.{method}", member


PUBLIC = dict(callables())


def parameters(name):
    return [p for p in inspect.signature(PUBLIC[name]).parameters if p != "self"]


def is_unlabelled(name, parameter):
    if parameter in OWN.get(name, {}):
        return False
    return parameter in UNLABELLED[""].split() or parameter in UNLABELLED.get(name, "").split()


def shuffled(value, keep_rows=False, labels=True):
    """The same thing in another order. Without `labels` it is another thing."""
    if isinstance(value, bridge.Stack):
        return bridge.Stack(shuffled(value.to_xarray(), True, labels), value.metadata)
    if isinstance(value, list | tuple):
        return type(value)(shuffled(item, keep_rows, labels) for item in value)
    if isinstance(value, dict):
        return {key: shuffled(item, keep_rows, labels) for key, item in value.items()}
    if isinstance(value, pd.Series | pd.DataFrame):
        moves = [np.roll(np.arange(n), 1 + i) for i, n in enumerate(value.shape)]
        moves[0] = slice(None) if keep_rows else moves[0]
        moved = value.iloc[tuple(moves) if value.ndim == 2 else moves[0]].copy()
        if not labels:
            moved.index = value.index
            moved = moved.set_axis(value.columns, axis=1) if value.ndim == 2 else moved
        return moved
    if isinstance(value, xr.DataArray | xr.Dataset):
        dims = ["from_stage"] if keep_rows else value.dims
        moved = value.roll(dict.fromkeys(dims, 1), roll_coords=labels)
        return moved.transpose(*list(moved.dims)[:-2], *list(moved.dims)[:-3:-1])
    return value


def numbers_of(result):
    """All that a result holds, as one flat list."""
    if isinstance(result, bridge.Stack):
        return numbers_of([result.to_xarray(), result.metadata, result.stage_table])
    if isinstance(result, bridge.Census):
        return numbers_of(result.model())
    if isinstance(result, bridge.Rate):
        return numbers_of(result.covariance)
    if isinstance(result, bridge.RandomModel):
        return numbers_of(result.sample(3, rng=1))
    if hasattr(result, "get_lines"):  # a plot
        drawn = [[line.get_xydata() for line in result.get_lines()]]
        drawn += [
            [(p.get_patch_transform().get_matrix(), p.get_path().vertices) for p in result.patches]
        ]
        drawn += [[(c.get_offsets(), c.get_array()) for c in result.collections]]
        return numbers_of([drawn, [text.get_text() for text in result.texts]])
    if isinstance(result, dict | xr.Dataset):
        return numbers_of([result.get("to_stage"), *result.values()])
    if isinstance(result, list | tuple):
        return [number for part in result for number in numbers_of(part)]
    flat = np.asarray(result, object).ravel()
    return [None if pd.isna(x) is True else f"{x:.9g}" if isinstance(x, float) else x for x in flat]


def called(name, arguments):
    function, arguments = PUBLIC[name], dict(arguments)
    first = [arguments.pop("self")] if "self" in arguments else []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_POSITIONAL:
            first = [*arguments.values()][:-1] + list(arguments[parameter.name])
            return numbers_of(function(*first))
        if parameter.kind is parameter.VAR_KEYWORD:
            arguments |= arguments.pop(parameter.name, {})
    return numbers_of(function(*first, **arguments))


def test_every_parameter_is_accounted_for():
    unknown = [
        f"{name}({parameter})"
        for name in PUBLIC
        for parameter in parameters(name)
        if not (is_unlabelled(name, parameter) or parameter in (*LABELLED, *OWN.get(name, ())))
    ]
    assert not unknown, "Say in tests/release/labelled.py whether these can carry labels."


@pytest.mark.parametrize("name", PUBLIC)
def test_the_order_of_labels_does_not_matter(name):
    for parameter in parameters(name):
        if is_unlabelled(name, parameter):
            continue
        arguments, keep_rows = arguments_of(name, parameter, parameters(name))
        value, expected = arguments[parameter], called(name, arguments)
        found = called(name, {**arguments, parameter: shuffled(value, keep_rows)})
        assert found == expected, parameter
        if parameter in ("models", "model", "stack"):
            continue  # Some statistics, such as is_irreducible, are the same for most matrices.
        try:
            other = called(name, {**arguments, parameter: shuffled(value, keep_rows, labels=False)})
        except bridge.BridgeError:
            continue
        assert other != expected, f"The order of {parameter} could not have mattered here."
