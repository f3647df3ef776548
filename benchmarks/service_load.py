"""16 clients on loopback, with good and bad uploads: python -m benchmarks.service_load

A wrong, crossed or 500 answer, a leftover file or growing memory fails the run.
"""

import time

from tests.serving import load, serving

ROUNDS, UPLOADS = 6, 400


def main() -> None:
    with serving("--max-upload", 1, "--max-unpacked", 4) as service:
        memory = []
        for first in range(0, ROUNDS * UPLOADS, UPLOADS):
            start = time.perf_counter()
            counts = load(service, range(first, first + UPLOADS), seconds=60)
            rate = UPLOADS / (time.perf_counter() - start)
            memory.append(service.megabytes())
            print(f"{dict(sorted(counts.items()))}; {rate:.0f} uploads/s; {memory[-1]:.0f} MB")
        assert not list(service.scratch.iterdir()), "temporary files were left"
    assert memory[-1] < 1.05 * memory[1], "memory grew"


if __name__ == "__main__":
    main()
