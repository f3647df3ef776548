"""The colour scale of a heat map."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize

from bridge.errors import BridgeError
from bridge.stack.variables import MATRICES, Array

# Its palest end is cut off, so that a small value does not pass for zero.
_SEQUENTIAL = ListedColormap(colormaps["YlGnBu"](np.linspace(0.06, 1, 256)))


def _end(name: str, value: Any) -> float | None:
    """Such as `result.max()`, which is a DataArray."""
    if value is None:
        return None
    given = np.asarray(value)
    if given.ndim or given.dtype.kind not in "fiu" or not np.isfinite(given):
        raise BridgeError(f"{name} must be one finite number, not {value!r}.")
    return float(given)


def norm_for(values: Array, name: str, log: bool | None, vmin: Any, vmax: Any) -> Normalize:
    """Given both ends, the values have no say, so that panels agree."""
    vmin, vmax = _end("vmin", vmin), _end("vmax", vmax)
    top, negative = float(np.abs(values).max(initial=0)) or 1.0, (values < 0).any()
    if log and negative:
        raise BridgeError("Negative values have no logarithm. Leave out log=True.")
    high = vmax if vmax is not None else -vmin if vmin is not None and vmin < 0 else top
    if auto := log is None:
        free = vmin is None and vmax is None and not negative
        log = name in MATRICES and high > 5 and (free or (vmin or 0) > 0)
    if vmin is not None:
        low = vmin
    elif log:
        # The far tail of a kernel would leave all that matters one colour.
        low = max(values.min(initial=high / 10), 1e-5 * min(high, 1) if auto else 0)
    else:
        low = -top if high <= 0 else -high if negative or name.startswith("contribution") else 0
    if log and min(low, high) <= 0:
        raise BridgeError("On a logarithmic scale, vmin and vmax must be above 0.")
    if low >= high:
        raise BridgeError(f"vmin must be below vmax, but they are {low:g} and {high:g}.")
    return (LogNorm if log else Normalize)(low, high)


def colours_for(cmap: Any, norm: Normalize) -> Colormap:
    if cmap is None:
        ends = np.array([norm.vmin, norm.vmax], float)
        if ends[0] >= 0:
            return _SEQUENTIAL
        # 0 stays white, and equal sizes equally dark, between any two ends.
        low, high = 0.5 + 0.5 * ends / np.abs(ends).max()
        return ListedColormap(colormaps["RdBu"](np.linspace(low, high, 256)))
    if not (isinstance(cmap, Colormap) or (isinstance(cmap, str) and cmap in colormaps)):
        raise BridgeError(f'cmap must be a matplotlib colour map, such as "Greys", not {cmap!r}.')
    return colormaps.get_cmap(cmap)
