"""R's results on the project's own models, kept in recorded/ so that tests need no R package.

To record a family anew, with popbio, popdemo and Rage installed:

    python -m r_compat.recording growth life_history

That also pins how many fixtures each row agrees on. With --pin it does only that, and needs no R.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

import bridge
from bridge.crosscheck.compare import compare
from bridge.crosscheck.r.rsession import Answers, ask_r
from bridge.crosscheck.report import Report
from bridge.crosscheck.table import family, family_names
from tests.awkward import AWKWARD, random_models
from tests.published import PUBLISHED

FOLDER = Path(__file__).parent / "recorded"
COUNTS = FOLDER / "counts.json"


def fixtures() -> bridge.Stack:
    drawn = [random_models(3, n, seed=n, density=d) for n, d in ((3, 1), (4, 0.4), (6, 0.6))]
    return bridge.Stack([*PUBLISHED, *AWKWARD.values(), *drawn])


def fingerprint(stack: bridge.Stack) -> str:
    cells = np.concatenate([stack.dataset[name].values for name in "AUFC"])
    return hashlib.sha256(repr(cells.tolist()).encode()).hexdigest()


def record(name: str) -> None:
    stack, rows = fixtures(), family(name)
    answers = ask_r(stack, rows)
    entries = {"models": fingerprint(stack), "versions": answers.versions}
    for row in rows:
        values = [v if isinstance(v, str) else v.tolist() for v in answers.values[row.name]]
        entries[row.name] = {"r": row.r, "values": values}
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (FOLDER / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def recorded(name: str) -> Answers:
    """The recording of a family, if it answers today's expressions on today's models."""
    entries = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    stale = [row.name for row in family(name) if entries.get(row.name, {}).get("r") != row.r]
    if stale or entries["models"] != fingerprint(fixtures()):
        raise ValueError(f"Out of date ({stale or 'models'}): python -m r_compat.recording {name}")
    values = {
        row.name: [v if isinstance(v, str) else np.array(v) for v in entries[row.name]["values"]]
        for row in family(name)
    }
    return Answers(entries["versions"], values)


def pinned_counts(report: Report) -> dict[str, list[int]]:
    """By row: how many values agreed, and how many of those are equal numbers."""
    return {str(c.statistic): [c.agreed, c.equal] for c in report.counts.itertuples()}


def pinned(name: str) -> dict[str, list[int]]:
    counts = json.loads(COUNTS.read_text(encoding="utf-8"))
    return {row.name: counts.get(row.name) for row in family(name)}


def pin(name: str) -> None:
    counts = json.loads(COUNTS.read_text(encoding="utf-8"))
    counts |= pinned_counts(compare(fixtures(), family(name), recorded(name)))
    lines = ",\n".join(f"{json.dumps(key)}: {counts[key]}" for key in sorted(counts))
    COUNTS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    for chosen in [word for word in sys.argv[1:] if word != "--pin"] or family_names():
        if "--pin" not in sys.argv:
            record(chosen)
        pin(chosen)
