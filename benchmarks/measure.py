"""Timing that the benchmarks share."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float
    said: str


def shared(*parts: str) -> Path:
    """A file in the folder of real data."""
    if "MPM_BRIDGE_SHARED" not in os.environ:
        raise SystemExit("Set MPM_BRIDGE_SHARED to the folder that holds data/ and reference/.")
    return Path(os.environ["MPM_BRIDGE_SHARED"], *parts)


def compadre() -> Path:
    return shared("data", "releases", "COMPADRE_v.6.23.5.0.RData")


def best(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def process(command: Sequence[str | Path]) -> Run:
    """Wall time, peak memory and output of a whole process. Linux only."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    said = child.stdout.read() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command[0]} failed:\n{said}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, said)
