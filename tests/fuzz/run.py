"""Feed damaged files to the parsers. Each must end in a result or a BridgeError.

The tests make a short run. For a long one:

    python -m tests.fuzz.run --inputs 100000 [--seed 1] [--keep FOLDER] [TARGET ...]
"""

import argparse
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from bridge import BridgeError
from tests.fuzz.targets import TARGETS


def share(name, inputs):
    return -(-inputs * TARGETS[name].weight // sum(t.weight for t in TARGETS.values()))


def fuzz(name, count, seed, folder):
    """How many inputs were read, refused or failed; and an input for each distinct failure."""
    target, path = TARGETS[name], folder / "fuzzed"
    outcomes, failures = Counter(), {}
    with warnings.catch_warnings(action="ignore"):
        make = target.prepare(folder)
        warnings.simplefilter("error", RuntimeWarning)
        for number in range(count):
            path.write_bytes(data := make(random.Random(f"{seed} {number}")))
            own = set()
            for read in target.readers:
                try:
                    read(path)
                    own.add("read")
                except BridgeError:
                    own.add("refused")
                except Exception as error:
                    own.add("failed")
                    failures.setdefault(_cause(error), (number, str(error)[:200], data))
            outcomes[next(kind for kind in ("failed", "read", "refused") if kind in own)] += 1
    return outcomes, failures


def _cause(error):
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "bridge" in Path(frame.filename).parts[-4:]][-3:]
    places = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in ours[::-1])
    return f"{type(error).__name__} at {places}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; by default all")
    parser.add_argument("--inputs", type=int, default=100_000, help="over all the targets")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the inputs that fail")
    options, total = parser.parse_args(), Counter()
    for name in options.targets or TARGETS:
        start = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            outcomes, failures = fuzz(name, share(name, options.inputs), options.seed, Path(folder))
        total += outcomes
        seconds = time.process_time() - start
        print(f"{name}: {outcomes.total()} inputs, {dict(outcomes)}, {seconds:.0f} s of CPU")
        for cause, (number, message, data) in failures.items():
            print(f"  input {number}: {cause}: {message!a}")
            if options.keep:
                options.keep.mkdir(exist_ok=True)
                (options.keep / f"{name}-{options.seed}-{number}").write_bytes(data)
        sys.stdout.flush()
    print(f"In all: {total.total()} inputs, {dict(total)}")
    return bool(total["failed"])


if __name__ == "__main__":
    sys.exit(main())
