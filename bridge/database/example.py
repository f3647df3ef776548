"""The published models that come with the package."""

from pathlib import Path
from typing import overload

import xarray as xr

from bridge.errors import BridgeError
from bridge.formats.files import read
from bridge.stack.stack import Stack

_FILE = Path(__file__).parents[1] / "examples" / "published.RData"
# In the order of the file.
_NAMES = ("exercise", "trillium", "erythronium", "loggerhead", "whale")


@overload
def example(name: None = None) -> Stack: ...
@overload
def example(name: str) -> xr.Dataset: ...
def example(name: str | None = None) -> Stack | xr.Dataset:
    """A published model to try things on, or without a name the Stack of all five.

    The names are "exercise", "trillium", "erythronium", "loggerhead" and "whale". The metadata
    give each model's source.

    Parameters
    ----------
    name
        Which model. By default all five.

    Returns
    -------
    One model, or a Stack.

    >>> example("loggerhead").attrs["SpeciesAccepted"]
    'Caretta caretta'
    """
    if name is None:
        return read(_FILE)
    if not isinstance(name, str) or name.lower() not in _NAMES:
        raise BridgeError(f"There is no example {name!r}. Choose from: {', '.join(_NAMES)}.")
    return read(_FILE)[_NAMES.index(name.lower())]
