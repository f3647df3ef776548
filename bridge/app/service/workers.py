"""Worker processes. Each takes one job at a time, and can be killed without harm to the rest."""

import asyncio
import multiprocessing
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from bridge.app.service import jobs
from bridge.app.service.settings import MEGABYTE, Refusal, Settings

_START_SECONDS = 120
_POLL_SECONDS = 0.1
# Python seldom gives memory back, so a worker that a large job has swollen is replaced.
_MOST_IDLE_BYTES = 512 * MEGABYTE

Left = Callable[[], Awaitable[bool]]


class _Worker:
    def __init__(self, settings: Settings) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=jobs.work, args=(theirs, settings.max_unpacked))
        self.process.start()
        theirs.close()
        self.ready = False

    def memory(self, *, children: bool = True) -> int:
        """The bytes that it holds, with what it started. Not every system can cap them for us."""
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            for member in (process, *(process.children(recursive=True) if children else ())):
                with suppress(psutil.Error):
                    total += member.memory_info().rss
        return total

    def kill(self) -> None:
        """End the process and what it started, such as R."""
        family = []
        if self.process.is_alive():
            with suppress(psutil.Error):
                process = psutil.Process(self.process.pid)
                process.suspend()  # or it could start another R meanwhile
                family = process.children(recursive=True)
        self.process.kill()
        for child in family:
            with suppress(psutil.Error):
                child.kill()
        self.process.join()
        self.pipe.close()


class Workers:
    """Used from the event loop alone, so it needs no locks."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._taken = 0
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._waiting = ThreadPoolExecutor(settings.max_jobs)

    def start(self) -> None:
        """Have one worker ready. Others start when they are first needed."""
        self._idle.append(self._new())

    def stop(self) -> None:
        for worker in list(self._all):
            self._end(worker)
        self._waiting.shutdown()

    @contextmanager
    def place(self) -> Iterator[None]:
        """A place among the jobs. There is no queue."""
        if self._taken >= self._settings.max_jobs:
            detail = f"The service is busy: it takes {self._taken} at a time. Try again shortly."
            raise Refusal(503, detail, {"Retry-After": "1"})
        self._taken += 1
        try:
            yield
        finally:
            self._taken -= 1

    async def run(self, job: jobs.Job, left: Left) -> list[str]:
        """Do a job and return its warnings. `left` tells whether the caller has gone."""
        worker, keep = self._take(), False
        try:
            if not worker.ready:
                worker.ready = await self._reply(worker, _START_SECONDS, left)
            worker.pipe.send(job)
            reply = await self._reply(worker, self._settings.max_seconds, left)
            # An R inside the worker would keep its state, and its folder is about to go.
            lean = min(_MOST_IDLE_BYTES, self._settings.max_memory * MEGABYTE / 2)
            # No other job starts a process, and looking for one reads the whole system's list.
            keep = job.action != "crosscheck" and worker.memory(children=False) < lean
        except (EOFError, OSError):
            raise Refusal(
                422 if worker.ready else 503,
                "The job's process ended abruptly. The file may be damaged, or memory short.",
            ) from None
        finally:
            if keep:
                self._idle.append(worker)
            else:
                self._end(worker)
        if isinstance(reply, Refusal):
            raise reply
        return reply

    async def _reply(self, worker: _Worker, seconds: float, left: Left) -> Any:
        loop, end = asyncio.get_running_loop(), time.monotonic() + seconds
        while (remaining := end - time.monotonic()) > 0:
            wait = min(remaining, _POLL_SECONDS)
            if await loop.run_in_executor(self._waiting, worker.pipe.poll, wait):
                return worker.pipe.recv()
            if worker.ready and worker.memory() > self._settings.max_memory * MEGABYTE:
                raise Refusal(
                    413,
                    f"The job was stopped at {self._settings.max_memory:g} MB of memory. "
                    "Send fewer models, or start the service with a higher --max-memory.",
                )
            if await left():
                raise Refusal(400, "The caller left before the job was done.")
        raise Refusal(
            503,
            f"The job was stopped after {seconds:g} s. "
            "Send fewer models, or start the service with a higher --max-seconds.",
        )

    def _take(self) -> _Worker:
        while self._idle:
            if (worker := self._idle.pop()).process.is_alive():
                return worker
            self._end(worker)
        return self._new()

    def _new(self) -> _Worker:
        self._all.add(worker := _Worker(self._settings))
        return worker

    def _end(self, worker: _Worker) -> None:
        self._all.discard(worker)
        worker.kill()
