"""How often the judge doubts a published model.

python -m benchmarks.false_alarms RELEASE... [--every N]

Each A of each release is written as a bare CSV and read back. Any warning or refusal is a false
alarm, though some of these matrices are truly odd. The matrices of each study are also judged
together, as in a folder, where the false alarm is that one is passed over or taken for a part.
"""

import argparse
import re
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import bridge
from bridge.formats.common.building import loose
from bridge.stack.judge import Named, judge

TARGET = 0.01


def alarm(a, path):
    """The start of what is said on reading this matrix, if anything is."""
    path.write_text("".join(",".join(map(repr, row)) + "\n" for row in a.tolist()))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            back = bridge.read(path).dataset["A"].to_numpy()
        except bridge.BridgeError as error:
            return f"refused: {str(error).removeprefix(f'{path}: ')[:60]}"
    if not np.array_equal(back, a.ravel(), equal_nan=True):
        return "misread"
    return re.sub(r"\d+", "N", str(caught[0].message).partition(". ")[0]) if caught else None


def objection(verdict):
    if verdict.passed:
        return re.sub(r"'.*", "another", verdict.passed)
    return None if verdict.part == "A" else "taken for a part"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("releases", nargs="+", type=Path)
    parser.add_argument("--every", type=int, default=1, help="write only each Nth matrix")
    arguments = parser.parse_args()
    alone, together, known = Counter(), Counter(), {}
    with tempfile.TemporaryDirectory() as folder:
        for release in arguments.releases:
            with warnings.catch_warnings(action="ignore"):
                stack = bridge.read(release)
            matrices = [parts["A"] for parts, _ in loose(stack) if parts["A"].size]
            for a in matrices[:: arguments.every]:
                if (cells := a.tobytes()) not in known:  # the releases overlap
                    known[cells] = alarm(a, Path(folder, "matrix.csv"))
                alone[known[cells]] += 1
            studies = defaultdict(list)
            for (parts, _), name in zip(loose(stack), stack.metadata["SpeciesAuthor"], strict=True):
                studies[name].append(Named(str(len(studies[name])), parts["A"]))
            for study in (own for own in studies.values() if len(own) > 1):
                if (cells := tuple(matrix.values.tobytes() for matrix in study)) not in known:
                    known[cells] = [objection(verdict) for verdict in judge(study)]
                together.update(known[cells])
    shares = []
    for title, counts in (("Alone, as a bare CSV", alone), ("With their study", together)):
        total, false = counts.total(), counts.total() - counts.pop(None, 0)
        shares.append(false / total)
        print(f"{title}: {false:,} of {total:,} ({shares[-1]:.2%})")
        print(*(f"  {count:5} {text}" for text, count in counts.most_common()), sep="\n")
    sys.exit(max(shares) >= TARGET)


if __name__ == "__main__":
    main()
