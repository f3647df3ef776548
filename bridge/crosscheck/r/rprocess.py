"""One R in a child process, through rpy2 or Rscript.

Requests cross as serialized bytes and answers as doubles: rpy2's converters mangle missing values.
"""

import importlib.util
import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bridge.crosscheck.counterpart import Failure
from bridge.crosscheck.r.releases import numbers
from bridge.errors import BridgeError
from bridge.rdata.building import text
from bridge.rdata.objects import RObject
from bridge.rdata.reader import unserialize
from bridge.rdata.writer import serialize
from bridge.stack.variables import Array

ROUTES = ("rpy2", "rscript")
_STARTING_SECONDS = 120
_PAUSE = 0.01
_HEAD = struct.Struct("<ii")
# Several R run side by side, and their messages go into reports.
_SETTINGS = {"LANGUAGE": "en", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class RUnavailable(BridgeError):
    """R, rpy2 or an R package is missing."""


def named(**items: RObject) -> RObject:
    return RObject("list", list(items.values()), {"names": text(items)})


def _registered() -> Iterator[Path]:
    """The R that Windows's registry calls current, for this user and for all."""
    try:
        winreg = importlib.import_module("winreg")
    except ImportError:
        return
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as key:
            yield Path(winreg.QueryValueEx(key, "InstallPath")[0])


def _installed() -> list[Path]:
    """Where Windows installs R, with an administrator's rights and without. The newest first."""
    homes = [
        home
        for name, pattern in (("PROGRAMFILES", "R/R-*"), ("LOCALAPPDATA", "Programs/R/R-*"))
        if (folder := os.environ.get(name))
        for home in Path(folder).glob(pattern)
    ]
    return sorted(homes, key=lambda home: numbers(home.name), reverse=True)


def find_rscript() -> str:
    """That of R_HOME, of the PATH, of Windows's registry, or of the newest R in its folders."""
    home = os.environ.get("R_HOME")
    places: list[Path | None] = [Path(home, "bin"), None] if home else [None]
    for place in (*places, *(home / "bin" for home in (*_registered(), *_installed()))):
        if found := shutil.which("Rscript", path=place):
            return found
    raise RUnavailable(
        "R was not found. Install it and put it on the PATH, or set R_HOME. "
        "Only the cross-check and the audit need R."
    )


def rpy2_command(r_version: str) -> str:
    """What installs an rpy2 that works with this R. The newest calls functions of R 4.5."""
    if numbers(r_version) >= (4, 5):
        return 'pip install --upgrade ".[r]" rpy2-rinterface rpy2-robjects'
    return 'pip install ".[old-r]"'


def rpy2_advice() -> str:
    """For an error: the command for the R that is installed."""
    try:
        said = subprocess.run([find_rscript(), "--version"], capture_output=True, check=False)
    except RUnavailable as error:
        return str(error)
    if found := re.search(rb"\d+\.\d+\.\d+", said.stdout + said.stderr):
        version = found[0].decode()
        return f"For R {version}, run in the mpm-bridge folder: {rpy2_command(version)}"
    return "`mpm-bridge doctor` says what to install."


class RProcess:
    """`versions` are of R and those `packages` that load; `absent` are `functions` it lacks."""

    def __init__(
        self,
        route: str,
        packages: Sequence[str],
        functions: Sequence[str],
        cancelled: threading.Event | None = None,
    ) -> None:
        rscript = find_rscript()
        if route == "rpy2" and importlib.util.find_spec("rpy2") is None:
            raise RUnavailable(f"rpy2 is not installed. {rpy2_advice()}")
        self._cancelled, self._jobs = cancelled or threading.Event(), 0
        self._folder = folder = Path(tempfile.mkdtemp(prefix="mpm-bridge-r-"))
        self._send("wanted", named(packages=text(packages), functions=text(functions)))
        command = [sys.executable, "-P", str(Path(__file__).with_name("child.py")), str(folder)]
        places = dict.fromkeys(("MPM_BRIDGE_R_FOLDER", "TMPDIR"), str(folder))
        with (folder / "log").open("wb") as log:
            self._child = subprocess.Popen(
                [*command, rscript] if route == "rscript" else command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env={**os.environ, **_SETTINGS, **places},
            )
        try:
            self._await_start(route)
        except BaseException:
            self.close()
            raise

    def _await_start(self, route: str) -> None:
        ready, deadline = self._folder / "ready", time.monotonic() + _STARTING_SECONDS
        while not ready.exists():
            if self._child.poll() is not None or time.monotonic() > deadline:
                said = (self._folder / "log").read_text("utf-8", "replace").strip().splitlines()
                cause = said[-1][:300] if said else "it did not answer"
                advice = f" {rpy2_advice()}" if route == "rpy2" else ""
                raise RUnavailable(f"R could not be started through {route} ({cause}).{advice}")
            self._pause()
        found: Any = unserialize(ready.read_bytes())
        versions, absent = found.value
        self.versions: dict[str, str] = dict(zip(versions.names, versions.value, strict=True))
        self.absent: set[str] = set(absent.value)

    def _pause(self) -> None:
        if self._cancelled.wait(_PAUSE):
            raise RUnavailable("The cross-check was interrupted.")

    def _send(self, name: str, request: RObject) -> None:
        draft = self._folder / "draft"
        draft.write_bytes(serialize(request))
        draft.replace(self._folder / name)

    def answers(self, job: RObject, count: int, timeout: float) -> Iterator[Array | str]:
        """Values or error messages, in order. After a `Failure`, this R is of no more use."""
        self._jobs += 1
        path = self._folder / f"answers{self._jobs}"
        path.touch()
        self._send(f"job{self._jobs}", job)
        with path.open("rb") as file:

            def read(size: int) -> bytes | Failure:
                data, deadline = file.read(size), time.monotonic() + timeout
                while len(data) < size:
                    self._pause()
                    ended, late = self._child.poll() is not None, time.monotonic() > deadline
                    data += file.read(size - len(data))
                    if len(data) < size and (ended or late):
                        return Failure("R crashed" if ended else "R hung")
                return data

            for _ in range(count):
                body = head = read(_HEAD.size)
                if isinstance(head, bytes):
                    is_message, length = _HEAD.unpack(head)
                    body = read(length if is_message else 8 * length)
                if isinstance(body, Failure):
                    yield body
                    return
                yield body.decode("utf-8", "replace") if is_message else np.frombuffer(body, "<f8")
        with suppress(OSError):  # Windows, while R has yet to close it
            path.unlink()

    def close(self) -> None:
        assert self._child.stdin is not None
        self._child.stdin.close()
        try:
            self._child.wait(10)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
