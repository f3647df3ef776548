"""Every statistic that scales, on the same models dense and sparse."""

import warnings
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import numpy as np
import xarray as xr

import bridge
from bridge.stack.layout import flat_sparse
from bridge.stack.layout import stored as cells
from bridge.stack.stack import assemble, variables_of
from bridge.stats.engine import call
from bridge.stats.engine.notes import overheard
from bridge.stats.numerics.large import chain, spectrum

CALLS = {
    name: getattr(bridge, name)
    for name in bridge.__all__
    if getattr(getattr(getattr(bridge, name), "_statistic", None), "scales", False)
    and name not in ("euler_lotka", "fisher_reproductive_value")
} | {
    "R0 from a start": partial(bridge.net_reproductive_rate, method="start"),
    "age difference": partial(bridge.generation_time, method="age_difference"),
    "cohort age": partial(bridge.generation_time, method="cohort"),
    "from offspring": partial(bridge.life_expectancy, start="offspring"),
    "largest value": partial(bridge.reproductive_value, scale="max"),
    "transient": partial(bridge.project, steps=5, relative=True),
    "equilibrium": partial(bridge.equilibrium, density={"form": "ricker", "beta": 0.01}),
    "sizes": partial(bridge.project, steps=5, start=None, total=True),
}


def as_sparse(stack):
    arrays = variables_of(stack)
    held = {m: flat_sparse(cells(arrays[m], stack.sizes)) for m in "AUFC" if m in arrays}
    return assemble(arrays | held, metadata=stack.metadata)


@contextmanager
def as_if_large(few_birth_stages=chain.FEW_BIRTH_STAGES):
    """Sparse models of any size take the methods for large ones."""
    with (
        patch.object(call, "SMALL", 0),
        patch.object(spectrum, "SMALL_CLASS", 1),
        patch.object(chain, "FEW_BIRTH_STAGES", few_birth_stages),
    ):
        yield


def answers(function, stack):
    """Each model's values, and its notes."""
    with warnings.catch_warnings(), overheard() as heard:
        warnings.simplefilter("ignore", bridge.BridgeWarning)
        result = function(stack)
    parts = (
        result.groups.values() if hasattr(result, "groups") else [(range(len(stack)), result, 0)]
    )
    found = {}
    for positions, part, _ in parts:
        part = part.to_dataarray() if isinstance(part, xr.Dataset) else part
        values = part.transpose("model", ...).values * 1.0
        found |= dict(zip(positions, values, strict=True))
    return [found[i] for i in range(len(stack))], heard[0].codes() if heard else [""] * len(stack)


def differences(function, stack, rtol=1e-9, **forced):
    """The positions at which sparse differs from dense in a value or a note, with both."""
    dense = answers(function, stack)
    with as_if_large(**forced):
        large = answers(function, as_sparse(stack))
    return {
        i: (a, b, said, heard)
        for i, (a, said, b, heard) in enumerate(zip(*dense, *large, strict=True))
        if said != heard
        or a.shape != b.shape
        or not np.allclose(a, b, rtol, 1e-13 if a.ndim == 0 else 1e-280, equal_nan=True)
    }
