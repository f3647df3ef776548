"""Asking R, through rpy2.

Requests and replies cross as serialized bytes: rpy2's own converters mangle missing values.
"""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from bridge.crosscheck.counterpart import Counterpart
from bridge.errors import BridgeError
from bridge.rdata.objects import RObject
from bridge.rdata.reader import unserialize
from bridge.rdata.writer import serialize
from bridge.stack.stack import Stack, variables_of
from bridge.stack.variables import MATRICES, Array


class RUnavailable(BridgeError):
    """R, rpy2 or an R package is missing."""


@dataclass(frozen=True)
class Answers:
    """For each row, what R gave for each model: flat values, or its error message."""

    versions: dict[str, str]
    values: Mapping[str, Sequence[Array | str]]


def ask_r(stack: Stack, rows: Sequence[Counterpart]) -> Answers:
    arrays = variables_of(stack)
    request = _named(
        sizes=RObject("integer", arrays["n_stages"]),
        matrices=_named(**{m: RObject("double", arrays[m]) for m in MATRICES if m in arrays}),
        packages=RObject("character", sorted({name for row in rows for name in row.packages})),
        expressions=RObject("character", [row.r for row in rows]),
    )
    reply = _fields(unserialize(_evaluate(serialize(request))))
    if "missing" in reply:
        names = reply["missing"].value
        raise RUnavailable(
            f"R cannot load {', '.join(names)}. "
            f"In R, run: install.packages(c({', '.join(map(repr, names))}))"
        )
    results = map(_outcomes, reply["results"].value)
    return Answers(
        _fields(reply["versions"]), dict(zip((row.name for row in rows), results, strict=True))
    )


def _named(**items: RObject) -> RObject:
    return RObject("list", list(items.values()), {"names": RObject("character", list(items))})


def _fields(vector: Any) -> dict[str, Any]:
    return dict(zip(vector.attributes["names"].value, vector.value, strict=True))


def _outcomes(result: RObject) -> list[Array | str]:
    values, lengths, errors = (field.value for field in result.value)
    parts = np.split(values.astype(float), np.cumsum(lengths))
    return [part if error is None else error for part, error in zip(parts, errors, strict=False)]


def _evaluate(request: bytes) -> bytes:
    if not os.environ.get("R_HOME") and shutil.which("R") is None:
        raise RUnavailable(
            "R was not found. Install it and put it on the PATH, or set R_HOME. "
            "Only the cross-check needs R."
        )
    try:
        from rpy2 import rinterface

        rinterface.initr()
    # rpy2 fails in many ways when it does not match the installed R.
    except Exception as error:
        raise RUnavailable(
            f"rpy2 could not start R ({error}). "
            'Install the "r" extra: pip install ".[r]" in the mpm-bridge folder.'
        ) from error
    function = rinterface.evalr(files(__package__).joinpath("evaluate.R").read_text("utf-8"))
    reply = function(rinterface.ByteSexpVector.from_memoryview(memoryview(request)))
    # rpy2 offers no view of a raw vector, and reads it a byte at a time.
    library = rinterface.openrlib
    return bytes(library.ffi.buffer(library.rlib.RAW(reply.__sexp__._cdata), len(reply)))
