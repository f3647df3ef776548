"""A real service on a free port of loopback, and a bounded load for it."""

import gzip
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

PUBLISHED = files("bridge") / "examples" / "published.RData"


class Service(NamedTuple):
    url: str
    process: psutil.Process
    scratch: Path  # its folder for temporary files
    client: httpx.Client

    def workers(self):
        return [p for p in self.process.children() if "spawn_main" in " ".join(p.cmdline())]

    def megabytes(self):
        return sum(p.memory_info().rss for p in [self.process, *self.workers()]) / 2**20


@contextmanager
def serving(*options, **environment):
    command = [sys.executable, "-m", "bridge", "serve", "--port", "0", *map(str, options)]
    with tempfile.TemporaryDirectory() as scratch:
        env = {k: v for k, v in os.environ.items() if k != "MPM_BRIDGE_TOKEN"}
        env |= {"TMPDIR": scratch, **environment}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as server:
            try:
                url = server.stdout.readline().strip()
                assert url.startswith("http://127.0.0.1:")
                with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                    yield Service(url, psutil.Process(server.pid), Path(scratch), client)
            finally:
                server.terminate()


def until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return found


def load(service, numbers, *, seconds=120):
    """16 clients send one upload for each number. Every answer must be that upload's own.

    The service must have been started with --max-upload 1 and --max-unpacked 4.
    """
    end, published = time.monotonic() + seconds, PUBLISHED.read_bytes()
    bomb = gzip.compress(b"RDX3\n" + bytes(5 * 2**20))

    def one(number):
        model = {"A": [[0, number + 1], [1, 0]], "metadata": {"species": f"s{number}"}}
        good = json.dumps(model).encode()
        body, status = [
            *[(good, 200)] * 4,
            (published[: 50 + number % 500], 422),
            (good[:-1], 422),
            (bomb, 413),
            (bytes(2**20 + 1), 413),
        ][number % 8]
        # The last has an option of its own, which must not reach another's job either.
        route, name, expected = [
            ("summary?", "growth_rate", math.sqrt(number + 1)),
            ("compute/growth_rate?metadata=species&", "growth_rate", math.sqrt(number + 1)),
            (
                f"compute/required_change?target={number + 2}&metadata=species&",
                "required_change",
                (number + 2) / math.sqrt(number + 1),
            ),
        ][number % 3]
        seen = []
        while not seen or seen[-1] == 503:
            assert time.monotonic() < end, "the load ran out of time"
            time.sleep(0.1 if seen else 0)
            answer = service.client.post(f"/v1/{route}name=n{number}.x", content=body)
            seen.append(answer.status_code)
        assert answer.status_code == status, answer.text
        if status == 200:
            (row,) = answer.json()
            assert row["species"] == f"s{number}"
            assert math.isclose(row[name], expected, rel_tol=1e-12)
        elif len(body) <= 2**20:
            assert answer.json()["detail"].startswith(f"n{number}.x: ")
        return seen

    with ThreadPoolExecutor(16) as clients:
        return Counter(status for seen in clients.map(one, numbers) for status in seen)
