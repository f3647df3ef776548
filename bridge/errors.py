"""The one error type and the one warning type."""

import importlib
from types import ModuleType


class BridgeError(ValueError):
    """Bad input or a malformed call. The message names the cause and the remedy."""


class BridgeWarning(UserWarning):
    """Some results are undefined or need care, or part of an input was passed over."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BridgeError(
            f"This needs {module}, which could not be imported ({error}). "
            f'Install the "{extra}" extra: pip install ".[{extra}]" in the mpm-bridge folder.'
        ) from error
