"""Timing that the benchmarks share."""

import argparse
import compileall
import os
import resource
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

Clock = Callable[[], float]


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


def processor() -> float:
    """The processor time of this process and of those that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def in_turns(clock: Clock, repeats: int, *sides: Callable[[], object]) -> list[float]:
    """The median seconds of each side. They take turns, so that a slow spell falls on all."""
    times = []
    for side in sides * repeats:
        start = clock()
        side()
        times.append(clock() - start)
    return [median(times[i :: len(sides)]) for i in range(len(sides))]


def timed(work: Callable[[], object], repeats: int = 5, clock: Clock = time.perf_counter) -> float:
    return in_turns(clock, repeats, work)[0]


def run_rows(description: str | None, *rows: Callable[[Clock, int], None]) -> None:
    """Run those rows that the command line names, in the order given here."""
    import bridge

    names = [row.__name__ for row in rows]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("rows", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--cpu", action="store_true", help="processor time, not elapsed time")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    if not set(given.rows) <= set(names):
        parser.error(f"the rows are {', '.join(names)}")
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    # As installing does, so that compiling is not timed where Python may write no byte code.
    compileall.compile_dir(Path(bridge.__file__).parent, quiet=1)
    for row in rows:
        if row.__name__ in given.rows:
            row(processor if given.cpu else time.perf_counter, given.repeats)


def process(command: Sequence[str | Path]) -> Run:
    """Wall time, peak memory and output of a whole process. Linux only."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    said = child.stdout.read() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command[0]} failed:\n{said}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, said)
