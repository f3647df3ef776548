"""Asking R for every row and model. An R that crashes or hangs is replaced, at one value's cost."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from bridge.crosscheck.counterpart import Counterpart, Failure
from bridge.crosscheck.r.releases import for_versions
from bridge.crosscheck.r.rprocess import ROUTES, RProcess, RUnavailable, named
from bridge.errors import BridgeError
from bridge.rdata.building import integers, text
from bridge.rdata.objects import RObject
from bridge.stack.stack import Stack, variables_of
from bridge.stack.variables import MATRICES, Array


@dataclass(frozen=True)
class Answers:
    """For each row, what R gave for each model: flat values, or its error message."""

    versions: dict[str, str]
    values: Mapping[str, Sequence[Array | str]]


class Session:
    """`rows` are those that this R can answer, fitted to its versions; see also `not_checked`."""

    def __init__(
        self,
        rows: Sequence[Counterpart],
        route: str = "auto",
        timeout: float = 60,
        cancelled: threading.Event | None = None,
    ) -> None:
        if route not in ("auto", *ROUTES):
            raise BridgeError(f"The route must be auto, rpy2 or rscript, not {route!r}.")
        self._packages = sorted({name for row in rows for name in row.packages})
        self._functions = sorted({name for row in rows for name in row.functions})
        self._timeout, self._cancelled = timeout, cancelled
        self.route = "rpy2" if route == "auto" else route
        try:
            r = self._start()
        except RUnavailable:
            if route != "auto":
                raise
            self.route = "rscript"
            r = self._start()
        self._r: RProcess | None = r
        self.versions = r.versions
        if missing := [name for name in self._packages if name not in r.versions]:
            self.close()
            present = [name for name in self._packages if name in r.versions]
            raise RUnavailable(
                f"R cannot load {', '.join(missing)}. "
                f"In R, run: install.packages(c({', '.join(map(repr, missing))}))"
                + (f"\nOr choose only these packages: {', '.join(present)}." if present else "")
            )
        self.rows, self.not_checked = for_versions(rows, r.versions, r.absent)

    def _start(self) -> RProcess:
        return RProcess(self.route, self._packages, self._functions, self._cancelled)

    def ask(self, stack: Stack) -> Answers:
        arrays, count = variables_of(stack), len(stack)
        fixed = {
            "sizes": integers(arrays["n_stages"]),
            "matrices": named(**{m: RObject("double", arrays[m]) for m in MATRICES if m in arrays}),
            "expressions": text([row.r for row in self.rows]),
        }
        found: list[Array | str] = []
        while len(left := np.arange(len(found), count * len(self.rows))):
            job = named(
                **fixed, expression=integers(left // count + 1), model=integers(left % count + 1)
            )
            self._r = self._r or self._start()
            found += self._r.answers(job, len(left), self._timeout)
            if isinstance(found[-1], Failure):
                self.close()
        values = {row.name: found[i * count : (i + 1) * count] for i, row in enumerate(self.rows)}
        return Answers(self.versions, values)

    def close(self) -> None:
        if self._r is not None:
            self._r.close()
            self._r = None


def ask_r(stack: Stack, rows: Sequence[Counterpart], route: str = "auto") -> Answers:
    """All at once, from an R of its own."""
    with closing(Session(rows, route)) as session:
        return session.ask(stack)
