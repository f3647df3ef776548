"""R objects that come straight from rpy2."""

import re
import sys
from collections.abc import Mapping
from typing import Any

from bridge.errors import BridgeError, listed


def is_from_r(value: Any) -> bool:
    rinterface = sys.modules.get("rpy2.rinterface")
    return rinterface is not None and isinstance(value, rinterface.Sexp)


def native(value: Any) -> Any:
    """An R object as `from_r` gives it. NumPy would transpose a data frame and keep NA's bits."""
    # The converter stands on a higher floor, and the package loads it by name on first use.
    return sys.modules["bridge"].from_r(value) if is_from_r(value) else value


def natives(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: native(value) for name, value in options.items()}


def as_models(value: Any) -> Any:
    """The same for models. A named R list is a list of them, unless it names the parts of one."""
    if not is_from_r(value):
        return value
    found = native(value)
    if not isinstance(found, dict):
        return found
    if any(re.fullmatch(r"(mat_?)?[UFCT](mat)?", name) for name in found):
        raise BridgeError(
            f"This R list holds {listed(found)}, which look like the parts of one model. Convert "
            "it with bridge.from_r, and give the parts to bridge.model(U=..., F=...)."
        )
    return list(found.values())
