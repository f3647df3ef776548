"""Matrix population models in Python, carried to and from R and checked against it.

The public names are listed in `__init__.pyi`; all else is private. Each loads on first use,
so that `import bridge` costs next to nothing.
"""

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    found = _load(name)
    if not callable(found):
        return found
    from bridge.manual.attaching import documented

    return documented(found)


# Bound now, or importing the subpackage of the same name would later hide the function.
from bridge.crosscheck import crosscheck as crosscheck  # noqa: E402
