"""Telling `interval` which undefined replicates are infinite.

A statistic is NaN where it is infinite. Along `replicate` those NaNs have a bit pattern of their
own, which stays with each value through selection and Dask and changes nothing that users see.
Arithmetic passes the pattern on, though 1 / ∞ is not infinite. So a result is also vouched for in
its `encoding`, which xarray drops in arithmetic.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bridge.stack.layout import Group
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.call import Call, Output
from bridge.stats.engine.notes import Tally

F = TypeVar("F", bound=Callable[..., Any])

_PATTERN = 0x7FF8_1F1F_0000_0000
_NAN = np.int64(_PATTERN).view(np.float64)
_VOUCHED = "mpm_bridge_infinite"


def infinite_where(where: Callable[..., Any]) -> Callable[[F], F]:
    """Goes under `statistic`, and says which values that are undefined as `immortal` are infinite.

    `where` takes the batch and the options, and gives a mask like the result, or some by name.
    """

    def declare(function: F) -> F:
        function.__dict__["infinite"] = where
        return function

    return declare


def with_marks(call: Call, group: Group, outputs: Mapping[str, Output]) -> dict[str, Output]:
    """The outputs of a call, with the NaNs that stand for infinity marked."""
    statistic = call.statistic
    where = statistic.function.__dict__["infinite"]

    def masks(m: Batch, **options: Any) -> Any:
        # What is undefined for another reason as well comes out as NaN here too.
        m.step(options.get("unit", "steps"))
        return where(m, **options)

    masks.__name__ = statistic.name
    asked = Call(replace(statistic, function=masks), call.options)
    marked = dict(outputs)
    for name, mask in asked.on_dense(group, Tally(len(group.positions))).items():
        values = outputs[name].values
        endless = (mask.values == 1) & np.isnan(values)
        marked[name] = replace(outputs[name], values=np.where(endless, _NAN, values))
    return marked


def can_be_infinite(call: Call) -> bool:
    return call.statistic.function.__dict__.get("infinite") is not None


def vouch_for(result: xr.DataArray | xr.Dataset) -> None:
    for values in result.values() if isinstance(result, xr.Dataset) else [result]:
        values.encoding[_VOUCHED] = True


def is_vouched_for(values: xr.DataArray) -> bool:
    return _VOUCHED in values.encoding


def is_marked(values: Array) -> Array:
    """Which of these floats are infinite, or were computed from one that is."""
    return values.view(np.int64) & (2**63 - 1) == _PATTERN
