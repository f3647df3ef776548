"""Pictures of models and results, on matplotlib.

Each function takes `ax=` and returns the axes. The public names are listed in `__init__.pyi`.
"""

from typing import Any

import lazy_loader

from bridge.errors import require
from bridge.manual.attaching import documented

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name in __all__:
        require("matplotlib", "plots")
    return documented(_load(name))
