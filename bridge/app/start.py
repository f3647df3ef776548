"""The start of a command that is short enough for its imports to count."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def quickly(file: Path) -> Iterator[None]:
    """For importing, and then reading `file`, which a second core unpacks meanwhile.

    Both make many objects and no garbage. The collector would search them again and again, and
    once more as Python exits.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        from bridge.rdata import compression

        with compression.unpacked_ahead(file):
            yield
    finally:
        # These two move all objects to the oldest generation, without a search.
        gc.freeze()
        gc.unfreeze()
        atexit.unregister(gc.freeze)
        atexit.register(gc.freeze)
        if enabled:
            gc.enable()
