"""How much a file may ask of this machine. Each limit has an environment variable."""

import os

from bridge.errors import BridgeError

# name: (default, what is counted)
LIMITS = {
    "unpacked_bytes": (512 * 2**20, "bytes once unpacked"),
    "nesting": (150, "levels of nesting"),
    "objects": (2_000_000, "separate objects"),
    "expansion": (20_000_000, "values to expand"),
    "cells": (10_000_000, "cells in its tables"),
    "files": (50_000, "files inside it"),
    "stages": (4_000, "stages in one model"),
}


def _variable(name: str) -> str:
    return f"MPM_BRIDGE_MAX_{name.upper()}"


def limit(name: str) -> int:
    """The current value of one of LIMITS."""
    text = os.environ.get(_variable(name))
    if not text:
        return LIMITS[name][0]
    try:
        if 1 <= (value := float(text)) < 2**62:
            return int(value)
    except ValueError:
        pass
    raise BridgeError(f"{_variable(name)} is {text!r}, but must be a positive number.")


def exceeded(name: str) -> BridgeError:
    """The refusal to raise past a limit."""
    return BridgeError(
        f"The file has more than {limit(name):,} {LIMITS[name][1]}. "
        f"If you trust it, set the environment variable {_variable(name)} higher."
    )


def check(name: str, amount: int) -> None:
    """Refuse an amount past its limit."""
    if amount > limit(name):
        raise exceeded(name)
