"""The private process of one R session. It opens no port, and ends when R lets go of its input.

R writes the file `request` in the folder and sends a line. The answer is the file `reply`, and a
line back.
"""

import os
import queue
import sys
import threading
from pathlib import Path


def run(folder: Path) -> None:
    """Answer the R package's calls. The package starts this itself."""
    from bridge.app.r.answering import answer

    # Whatever a library prints must not pass for an answer.
    done = os.dup(1)
    os.dup2(2, 1)
    asked: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while line := os.read(sys.stdin.fileno(), 1):
                asked.put(line)
        finally:
            os._exit(0)  # also in the middle of a long job, which nobody waits for

    threading.Thread(target=listen, daemon=True).start()
    while True:
        if asked.get() == b"\n":
            reply = answer((folder / "request").read_bytes(), local=True)
            (folder / "reply").write_bytes(reply)
            os.write(done, b"done\n")
