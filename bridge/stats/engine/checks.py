"""Checking options that are a choice or a count."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from bridge.errors import BridgeError, listed


def one_of(value: Any, name: str, choices: Sequence[Any]) -> None:
    if np.ndim(value) or value not in choices:
        raise BridgeError(f"{name} must be one of {listed(choices)}, not {value!r}.")


def integer(value: Any, name: str, least: int = 1) -> int:
    """A count of an integer type. 1e6 is none."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise BridgeError(f"{name} must be a whole number from {least}, not {value!r}.")
    return int(value)
