import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil

from bridge.app.service.workers import _Worker
from tests.serving import serving, until

MODEL = [[0, 4], [0.25, 0]]


def test_a_job_that_hangs_or_dies_harms_no_other():
    with serving("--max-seconds", 3) as service, ThreadPoolExecutor(1) as caller:

        def post():
            return service.client.post("/v1/info", json=MODEL)

        def stuck():
            """A job whose worker does not move."""
            (worker,) = service.workers()
            worker.suspend()
            answer = caller.submit(post)
            until(lambda: any(f.stat().st_size for f in service.scratch.glob("*/upload/*")))
            return worker, answer

        assert post().status_code == 200
        worker, slow = stuck()
        assert post().status_code == 200
        assert slow.result().status_code == 503
        assert "--max-seconds" in slow.result().text
        assert not worker.is_running()

        worker, dying = stuck()
        worker.kill()
        assert dying.result().status_code == 422
        assert post().status_code == 200
        assert not list(service.scratch.iterdir())

        worker, cut_short = stuck()
        service.process.terminate()
        assert "service was stopped" in cut_short.result().text
        assert not list(service.scratch.iterdir())
    assert not worker.is_running()


def test_a_job_that_takes_too_much_memory_is_stopped():
    with serving("--max-memory", 300) as service:
        # A few bytes that stand for a matrix of 128 MB, and as much again for each part.
        cells = b"row,column,U,F\n1,1,0.5,0\n4000,4000,0.5,1\n"
        answer = service.client.post("/v1/convert?format=json", content=cells)
        assert answer.status_code == 413
        assert "--max-memory" in answer.text
        assert service.client.post("/v1/info", json=MODEL).status_code == 200


def test_killing_a_worker_ends_what_it_started():
    nap = "import time; time.sleep(60)"
    code = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {nap!r}])"
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        (child,) = until(psutil.Process(parent.pid).children)
        process = SimpleNamespace(
            pid=parent.pid, is_alive=lambda: True, kill=parent.kill, join=parent.wait
        )
        _Worker.kill(SimpleNamespace(process=process, pipe=SimpleNamespace(close=lambda: None)))
    assert until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 10)
