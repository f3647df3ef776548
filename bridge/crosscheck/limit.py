"""The referee's time limit.

FLINT cannot be interrupted, so a large model is judged in a process that ends itself when the time
is up. That process is this module, run as a program.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress

import cloudpickle
import flint
import numpy as np

from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.judge import UNEXPLAINED, Verdict, judge, unusable_input
from bridge.crosscheck.referee.exact import BITS, Exact
from bridge.stack.variables import Array

# Up to this many stages, a value takes the referee seconds at most.
MOST_STAGES_AT_HAND = 64
TIMED_OUT = "recomputation timed out"


class TimedJudge:
    """`judge`, with `seconds` for each value. A model that runs out of time is not tried again."""

    def __init__(self, seconds: float = 60) -> None:
        self._seconds = min(seconds, 1e6)
        self._child: subprocess.Popen[bytes] | None = None
        self._too_slow: list[Exact] = []

    def __call__(
        self,
        row: Counterpart,
        model: Exact,
        ours: Array,
        theirs: Array | str,
        reasons: Collection[str] | None = None,
    ) -> Verdict:
        if model.n <= MOST_STAGES_AT_HAND or unusable_input(row, model):
            return judge(row, model, ours, theirs, reasons)
        if model in self._too_slow:
            return Verdict(UNEXPLAINED, TIMED_OUT)
        self._child = child = self._child or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert child.stdin is not None
        assert child.stdout is not None
        request = (self._seconds, row, dict(model.floats), dict(model.facts), ours, theirs, reasons)
        began = time.monotonic()
        try:
            cloudpickle.dump(request, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
        if time.monotonic() - began < self._seconds:
            return Verdict(UNEXPLAINED, "recomputation failed")
        self._too_slow.append(model)
        return Verdict(UNEXPLAINED, TIMED_OUT)

    def close(self) -> None:
        if (child := self._child) is not None:
            self._child = None
            child.kill()
            with suppress(OSError), child:
                pass


def _serve() -> None:
    flint.ctx.prec = BITS
    # Rows of one model share its eigenvalues, so the last few models are kept.
    models: dict[bytes, Exact] = {}
    while True:
        seconds, row, matrices, facts, *values = pickle.load(sys.stdin.buffer)
        if (key := pickle.dumps((matrices, facts))) not in models:
            models = {**dict(list(models.items())[-9:]), key: Exact(matrices, facts)}
        faulthandler.dump_traceback_later(seconds, exit=True)
        with np.errstate(all="ignore"):
            verdict = judge(row, models[key], *values)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(verdict, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError):
        _serve()
