"""A line that says how far long work has come, in a terminal or a notebook and nowhere else."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

# Work that ends sooner shows nothing.
_PATIENCE_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_BAR = 20


class Progress:
    """Counts up to `total`, and then wipes its line. It is plain text, which notebooks show too."""

    def __init__(self, total: int) -> None:
        self._total, self._done, self._width = total, 0, 0
        self._began = time.monotonic()
        self._next = self._began + _PATIENCE_SECONDS
        # Dask's threads each have a part, and would write over each other.
        self._is_whole = threading.current_thread() is threading.main_thread()

    def advance(self, label: str, amount: int = 1) -> None:
        self._done += amount
        if self._done >= self._total:
            self.close()
        elif (now := time.monotonic()) >= self._next and self._is_whole and _is_watched():
            self._next, share = now + _REDRAW_SECONDS, self._done / self._total
            bar = ("#" * int(share * _BAR)).ljust(_BAR, ".")
            line = f"{label} [{bar}] {int(100 * share)}%, {now - self._began:.0f} s"
            self._width = max(self._width, len(line))
            _write(f"\r{line:{self._width}}")

    def close(self) -> None:
        if self._width:
            _write(f"\r{'':{self._width}}\r")
            self._width = 0


def tracked(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    progress = Progress(total)
    try:
        for item in items:
            yield item
            progress.advance(label)
    finally:
        progress.close()


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel.")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def _write(text: str) -> None:
    with suppress(OSError, ValueError):
        print(text, end="", file=sys.stderr, flush=True)
