"""What the statistics and flags mean, in a line each, and how values are written."""

import math
import re
from typing import Any, NamedTuple

import pandas as pd

from bridge.stats.reasons import REASONS


class Term(NamedTuple):
    label: str
    meaning: str


# By column of the summary.
STATISTICS = {
    "growth_rate": Term(
        "Growth rate λ", "The factor by which the population changes each step, in the long run."
    ),
    "damping_ratio": Term(
        "Damping ratio", "How fast the mix of stages settles. The nearer to 1, the slower."
    ),
    "net_reproductive_rate": Term(
        "Net reproductive rate R0",
        "The factor by which the population changes each generation, clones included.",
    ),
    "generation_time": Term("Generation time", "The steps it takes to change by the factor R0."),
    "life_expectancy": Term(
        "Life expectancy", "The mean steps lived from the first stage, counting the first step."
    ),
    "life_expectancy_variance": Term(
        "Variance of lifespan", "How much those lives differ by chance, in steps squared."
    ),
    "longevity": Term(
        "Longevity", "The steps until at most 1% of those in the first stage are still alive."
    ),
    "maturity_probability": Term(
        "Chance of maturing", "The chance of living from the first stage to one that reproduces."
    ),
    "age_at_maturity": Term(
        "Age at maturity", "The mean steps this takes those who do, counting the step of arrival."
    ),
    "elasticity_reproduction": Term(
        "Elasticity to reproduction", "The percentage by which λ rises with 1% more offspring."
    ),
    "elasticity_stasis": Term(
        "Elasticity to stasis",
        "The percentage by which λ rises with 1% more staying in a stage or shrinking.",
    ),
    "elasticity_growth": Term(
        "Elasticity to growth",
        "The percentage by which λ rises with 1% more moving to later stages.",
    ),
    "irreducible": Term("Irreducible", "Every stage leads, in time, to every other."),
    "primitive": Term("Primitive", "Irreducible, and the mix of stages settles without cycling."),
    "ergodic": Term("Ergodic", "The long-run growth rate is the same from every start."),
}

FLAGS = {
    **{f"missing_{name}": f"A cell of {name} is missing" for name in "AUFC"},
    "zero_U": "No survival is recorded",
    "zero_F": "No sexual reproduction is recorded",
    "zero_C": "No clonal reproduction is recorded",
    "zero_survival": "No survival is recorded from some stage",
    "singular": "I − U has no inverse, as when some never die",
    "parts_sum_to_A": "U + F + C equals A, to eight digits",
    **{
        name: STATISTICS[name].meaning.removesuffix(".")
        for name in ("ergodic", "irreducible", "primitive")
    },
    "transition_at_least_one": "A single cell of U is 1 or more",
    "survival_at_least_one": "Survival from some stage is 1 or more",
    "survival_above_one": "Survival from some stage is above 1, which is impossible",
    "negative": "A cell is negative",
    "no_split": "A was not split into survival and reproduction",
    "no_fecundity": "Fecundity was not measured",
}

# In place of the reasons that speak of Python's functions and arguments.
_NOTES = {
    "no_split": "The matrix is not divided into survival and reproduction.",
    "unused_start": "No individual is ever in the first stage, from which lives are counted.",
    "zero_scale": "The first stage has no reproductive value to compare the others with.",
    "cut_short": "Over 5% of a lifetime's total lies beyond the end of the life table.",
    "beyond_max_age": "Some individuals outlive the oldest age that was followed.",
}


def terms(start: str | None) -> dict[str, Term]:
    """Those of the statistics, for lives that begin in the first stage or as "offspring"."""
    begun = "the stages of birth" if start else "the first stage"
    return {
        name: Term(label, meaning.replace("the first stage", begun))
        for name, (label, meaning) in STATISTICS.items()
    }


def written(value: Any) -> str:
    """A result to four digits. Empty if it is undefined."""
    from bridge.plots.lettering import number  # the terms must load without matplotlib

    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value == math.inf:
        return "∞"
    text = number(float(value), 4)
    # A plot's label keeps only two digits before an exponent.
    return (
        re.sub(r"\.?0*e\+?(−?)0?", r"e\1", f"{value:.3e}".replace("-", "−"))
        if "e" in text
        else text
    )


def signed(value: float) -> str:
    """A difference, to three digits."""
    return ("+" if value > 0 else "") + written(float(f"{value:.3g}"))


def note(code: str) -> str:
    """A reason as a sentence."""
    return _NOTES.get(code) or sentence(REASONS[code])


def step(years: float) -> str:
    """The length of a projection step."""
    return f"{written(years)} year{'' if years == 1 else 's'}" if years > 0 else "unknown"


def sentence(text: str) -> str:
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."
