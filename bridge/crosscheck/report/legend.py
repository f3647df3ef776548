"""What the explanations of a report mean."""

from collections.abc import Iterable, Sequence

from bridge.crosscheck.conditions import (
    CONVENTION,
    EQUAL,
    NOT_ASKED,
    NOTHING,
    ROUNDED,
    UNDEFINED,
    WRONG,
)
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.judge import NO_CAUSE, NO_VALUE
from bridge.crosscheck.limit import TIMED_OUT
from bridge.stats.reasons import REASONS

KIND_WORDS = {
    EQUAL: "equal",
    ROUNDED: "equal but for R's rounding",
    WRONG: "wrong in R, for a known cause",
    CONVENTION: "defined otherwise in R",
    NOTHING: "not given by R",
    UNDEFINED: "undefined",
    NOT_ASKED: "not asked of R",
}
_CONFIRMED = "the recomputation in high precision confirms our value"
_MEANINGS = {
    NO_CAUSE: "no known cause makes R differ like this. The recomputation gives our value, but it "
    "shares our definitions, so either side may be wrong; please report it",
    "R never answers": "R gave no number for any model, and nothing in the models accounts for it",
    "within_tolerance": "ours and R's are each within the tolerance of the recomputed value",
    TIMED_OUT: "the recomputation ran out of time on this model; raise the timeout",
    "saved_with_gaps": f"some saved elements are missing, or should be; {_CONFIRMED}",
    "saved_rounding": f"the saved number is off by what R's rounding can give; {_CONFIRMED}",
    NO_VALUE: f"R gives NA or an error; {_CONFIRMED}",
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
    "undefined for another reason": "we give no value, but not for the recomputation's reason",
    "reason does not hold": "the model does not bear out our reason for giving no value",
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
        # A reason of ours and a cause of R's may share a word, such as "imprimitive".
        meaning = REASONS.get(reason) or known.get(reason, reason)
        found[code] = known.get(code) or f"{_PREFIXES.get(prefix, prefix)}: {meaning}"
    return found
