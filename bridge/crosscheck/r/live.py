"""Models and results to and from the R that rpy2 runs in this process."""

import os
from pathlib import Path
from typing import Any

from bridge.crosscheck.r.rprocess import RUnavailable, rpy2_advice
from bridge.errors import BridgeError
from bridge.formats.r import memory, saved_kinds
from bridge.rdata.reader import unserialize
from bridge.rdata.writer import serialize

_LIBRARIES = "LD_LIBRARY_PATH"


def _own_libraries() -> str | None:
    """That variable without R's folders, which it has already if the user imported rpy2 first."""
    now, home, start = (
        os.environ.get(_LIBRARIES),
        os.environ.get("R_HOME"),
        Path("/proc/self/environ"),
    )
    if not (now and home and now.startswith(f"{home}/lib") and start.exists()):
        return now
    pairs = (os.fsdecode(item).partition("=") for item in start.read_bytes().split(b"\0"))
    return next((value for name, _, value in pairs if name == _LIBRARIES), None)


def _rpy2() -> tuple[Any, Any]:
    libraries = _own_libraries()
    try:
        from rpy2 import rinterface, robjects
    # rpy2 fails in many ways when it does not match the installed R.
    except Exception as error:
        raise RUnavailable(
            f"rpy2 could not start R ({error}). {rpy2_advice()}\n`mpm-bridge doctor` says more. "
            "Without rpy2, bridge.write and bridge.read_r carry the same data as .rds files."
        ) from error
    finally:
        # rpy2 adds the system's folders, where a new process, such as a Dask worker, may find
        # another Python's library.
        os.environ.pop(_LIBRARIES, None)
        if libraries is not None:
            os.environ[_LIBRARIES] = libraries
    return rinterface, robjects


def to_r(value: Any, *, layout: str = "CompadreDB") -> Any:
    """A Stack, a model, a result or plain data as an object of `rpy2.robjects`.

    Models take the `layout`: "CompadreDB", or another of `write`. A DataFrame becomes a data
    frame, and a DataArray, such as `m["U"]`, an array with dimnames. Missing values stay NA.

    Parameters
    ----------
    value
        A Stack, a model, a result or plain data.
    layout
        How models are laid out: "CompadreDB", "release", "matrices" or "lefkoMat".

    Returns
    -------
    An rpy2 object.
    """
    rinterface, robjects = _rpy2()
    if isinstance(value, rinterface.Sexp):
        return value
    data = serialize(memory.to_r(value, layout=layout))
    raw = rinterface.ByteSexpVector.from_memoryview(memoryview(data))
    obj = rinterface.baseenv["unserialize"](raw)
    # The converter would look the class up, which fails where Rcompadre is not installed.
    if isinstance(obj, rinterface.SexpS4):
        return robjects.RS4(obj)
    return robjects.default_converter.rpy2py(obj)


def from_r(value: Any, *, kind: str | None = None) -> Any:
    """The Python value of an rpy2 object, as `read_r` would give it from a file, with `kind`.

    Parameters
    ----------
    value
        An rpy2 object.
    kind
        The R function that made a bare matrix or vector, such as "LTRE".

    Returns
    -------
    A Stack, a table, an array or a dict, as from `read_r`.
    """
    rinterface, _ = _rpy2()
    if not isinstance(value, rinterface.Sexp):
        raise BridgeError(
            f"from_r takes an R object of rpy2, not a {type(value).__name__}. "
            "If a converter of rpy2 is active, it has converted the value already."
        )
    # In a list, a symbol or a call is not evaluated on the way.
    held = rinterface.ListSexpVector([value])
    raw = rinterface.baseenv["serialize"](held, rinterface.NULL)
    # rpy2 offers no view of a raw vector, and reads it a byte at a time.
    library = rinterface.openrlib
    found = unserialize(bytes(library.ffi.buffer(library.rlib.RAW(raw.__sexp__._cdata), len(raw))))
    assert found is not None
    (obj,) = found.value
    return memory.from_r(obj) if kind is None else saved_kinds.of_kind(obj, kind)
