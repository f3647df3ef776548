"""What the explanations of a report mean."""

from collections.abc import Iterable, Sequence

from bridge.crosscheck.counterpart import Counterpart
from bridge.stats.reasons import REASONS

_CONFIRMED = "the recomputation in high precision confirms our value"
_MEANINGS = {
    "recomputed: R differs": f"{_CONFIRMED}, not R's",
    "recomputed: R gives no value": f"R gives NA or an error; {_CONFIRMED}",
    "recomputed: R crashed": f"R crashed on this model; {_CONFIRMED}",
    "recomputed: R hung": f"R was stopped at the time limit; {_CONFIRMED}",
    "R crashed": "R crashed on this model, and there is no recomputation",
    "R hung": "R was stopped at the time limit, and there is no recomputation",
    "recomputation sides with R": "R is right and we are wrong; please report it",
    "recomputation sides with neither": "the value in high precision is neither ours nor R's",
    "recomputation failed": "the recomputation broke down on this model; please report it",
    "saved value differs": f"{_CONFIRMED}: the saved one is wrong, or of other models or options",
    "rounded": "equal once ours is rounded to the digits that were saved",
    "monte_carlo": "within 4 standard errors of the two simulations together",
    "beyond_monte_carlo": "more than 4 standard errors of the two simulations apart",
}
_PREFIXES = {
    "recomputed": "we give no value, and the recomputation confirms the reason",
    "should be undefined": "we give a value where there is none",
}


def legend(rows: Sequence[Counterpart], explanations: Iterable[str]) -> dict[str, str]:
    meanings: dict[str, list[str]] = {}
    for condition in (c for row in rows for c in row.all_conditions):
        meanings.setdefault(condition.code, []).append(condition.meaning)
    known = {code: "; or ".join(dict.fromkeys(texts)) for code, texts in meanings.items()}
    known = REASONS | known | _MEANINGS
    found = {}
    for code in sorted(filter(None, explanations)):
        prefix, _, reason = code.partition(": ")
        found[code] = (
            known.get(code) or f"{_PREFIXES.get(prefix, prefix)}: {known.get(reason, reason)}"
        )
    return found
