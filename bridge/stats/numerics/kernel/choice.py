"""When the kernel is used. It changes last digits, so the rule never looks at a clock."""

import importlib
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from bridge.errors import BridgeError, require, warn
from bridge.stack.variables import Array

SETTING = "MPM_BRIDGE_KERNEL"
# A row of a life cycle's graph is one 64-bit word.
MOST_STAGES = 64
# Loading takes about as long as LAPACK does over this many cells.
_REPAYS = 2**21
# Smaller calls add up to that, but a batch below these sizes is left alone.
_FEWEST_MODELS, _FEWEST_CELLS = 8, 1000

_wanted: ContextVar[bool | None] = ContextVar("wanted", default=None)
_loading = threading.Lock()
_cells_so_far = 0


@contextmanager
def _wanting(wanted: bool) -> Iterator[None]:
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def without_kernel() -> AbstractContextManager[None]:
    """A context in which this thread uses LAPACK alone."""
    return _wanting(False)


def for_call_of(cells: int) -> AbstractContextManager[None]:
    """A context for any part of a call over so many cells: all its parts go the same way."""
    return _wanting(True) if cells >= _REPAYS and _wanted.get() is None else nullcontext()


def count(M: Array) -> None:
    """Note that LAPACK is given these matrices, so that a loop of calls comes to use the kernel."""
    global _cells_so_far
    if _adds_up(M) and _wanted.get() is None:
        _cells_so_far += M.size


def _adds_up(M: Array) -> bool:
    """Only in the main thread, whose calls come in the same order in every run."""
    large = len(M) >= _FEWEST_MODELS and M.size >= _FEWEST_CELLS
    return large and threading.current_thread() is threading.main_thread()


def serves(M: Array) -> bool:
    """Whether these (k, n, n) matrices go to the kernel."""
    if not (len(M) and 1 < M.shape[-1] <= MOST_STAGES):
        return False
    setting, wanted = os.environ.get(SETTING) or "auto", _wanted.get()
    if setting == "auto":
        if wanted is None:
            wanted = _cells_so_far >= _REPAYS and _adds_up(M)
    elif setting in ("always", "never"):
        wanted = setting == "always" and wanted is not False
    else:
        raise BridgeError(f"Set {SETTING} to auto, always or never, not {setting!r}.")
    if wanted and setting == "always":
        require("numba", "fast")
    return wanted and kernel() is not None


def kernel() -> Any:
    """The module `compiled`, ready to run, or None."""
    with _loading:
        return _loaded()


@cache
def _loaded() -> Any:
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            return None
    except ImportError:  # also where it does not know this NumPy
        return None
    try:
        compiled = importlib.import_module("bridge.stats.numerics.kernel.compiled")
        M = np.ones((1, 2, 2))
        compiled.radii(M, compiled.structure(M > 0)[1])
        compiled.vectors(M, np.array([2.0]), M[0, :1] > 0)
    except Exception as error:  # such as a full disk or a damaged cache
        warn(
            f"Numba could not load the compiled kernel ({type(error).__name__}: {error}), so this "
            f"will take longer. Set NUMBA_CACHE_DIR to an empty folder, or {SETTING} to never."
        )
        return None
    return compiled
