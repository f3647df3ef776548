"""The process that holds R, and ends it when its standard input closes.

That happens however the parent ends, even if it is killed while R is stuck. Run as a script, with
the folder to work in and the path of Rscript, or without that path for rpy2. It imports nothing of
the package, to start quickly.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

_PROGRAM = Path(__file__).with_name("serve.R")


def _watch(folder: str, stop: Callable[[], None]) -> None:
    # R must not read the lifeline, as it would when it asks what to do after a crash.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(lifeline, 1)
        try:
            stop()
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            os._exit(0)

    threading.Thread(target=wait).start()


def _through_rscript(folder: str, rscript: str) -> None:
    r = subprocess.Popen([rscript, str(_PROGRAM)], stdin=subprocess.DEVNULL)
    stopped = threading.Event()

    def stop() -> None:
        stopped.set()
        if sys.platform == "win32":  # there Rscript starts R as a further process
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(r.pid)], check=False)
        r.kill()
        r.wait()

    _watch(folder, stop)
    r.wait()
    if not stopped.is_set():
        os._exit(1)


def _through_rpy2(folder: str) -> None:
    _watch(folder, lambda: None)
    try:
        from rpy2 import rinterface

        rinterface.initr(interactive=False)
        rinterface.evalr(_PROGRAM.read_text("utf-8"))
    # rpy2 fails in many ways when it does not match the installed R.
    except Exception as error:
        print(" ".join(str(error).split()), file=sys.stderr, flush=True)
    finally:
        os._exit(1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    if sys.argv[2:]:
        _through_rscript(*sys.argv[1:3])
    else:
        _through_rpy2(sys.argv[1])
