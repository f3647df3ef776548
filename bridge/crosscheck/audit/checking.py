"""From recorded calls to findings, through the table of counterparts and its judge."""

import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import flint
import numpy as np
import xarray as xr

import bridge
from bridge.crosscheck import conditions, equivalents, judge
from bridge.crosscheck.audit.call import Call, Claim, Matrices, NotChecked
from bridge.crosscheck.audit.chance import quantiles
from bridge.crosscheck.audit.running import Recorded
from bridge.crosscheck.compare import our_values, referees
from bridge.crosscheck.counterparts.calls import readers
from bridge.crosscheck.limit import TimedJudge
from bridge.crosscheck.referee.exact import BITS
from bridge.crosscheck.report.legend import legend
from bridge.errors import BridgeWarning
from bridge.stack.stack import as_stack
from bridge.stack.variables import Array
from bridge.stats.engine.notes import Tally, overheard
from bridge.stats.reasons import REASONS

# From the gravest. A call has the outcome of its gravest part.
OUTCOMES = {
    "unexplained": "R's number differs from ours, and no known cause accounts for it",
    "wrong": "R's number is wrong, for a known cause",
    "meaningless": "R gave a number where none exists",
    "no_value": "R gave NA, although the value exists",
    "explained": "R follows another convention",
    "failed": "R stopped the call with an error",
    "not_checked": "nothing was compared",
    "agreed": "the numbers are equal, but for R's rounding or Monte Carlo error",
}
FAILING = ("unexplained", "wrong", "meaningless")
_RANK = {outcome: rank for rank, outcome in enumerate(OUTCOMES)}
# Here it is we who decline. That says nothing against R.
_DECLINED = {"numerical", "beyond_max_age", "beyond_max_steps", "no_such_stage", "empty_table"}
_MOST_VALUES = 400
# What these return is the settings of a picture, or their input.
_SHOWS = re.compile("plot|image|head2")


class Finding(NamedTuple):
    outcome: str
    cause: str = ""
    explanation: str = ""
    # Of a list, the component; of a vector or matrix, the element that differs most, row by row.
    part: str = ""
    element: int | None = None
    r: float | None = None
    ours: float | None = None
    # All of our values, where R's are not confirmed.
    values: list[float] | None = None
    equivalent: str = ""
    caution: str = ""


def check(batch: Sequence[Recorded], versions: Mapping[str, str]) -> list[Finding]:
    with warnings.catch_warnings(), flint.ctx.workprec(BITS), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", BridgeWarning)
        known = tuple(versions.items())
        read = [_read(call, known) for call in batch]
        claims = [claim for each in read if isinstance(each, list) for claim in each]
        _pool(claim for claim in claims if claim.sample)
        _compute(claim for claim in claims if claim.ours is None)
        return [_gravest(each) if isinstance(each, list) else each for each in read]


def _read(recorded: Recorded, versions: tuple[tuple[str, str], ...]) -> list[Claim] | Finding:
    def passed_over(cause: str, why: str, outcome: str = "not_checked") -> Finding:
        return Finding(
            outcome, cause, why, equivalent=equivalents.load().get(recorded.function, "")
        )

    reader = readers().get(recorded.function)
    if recorded.gave == "failed":
        return passed_over("r_error", OUTCOMES["failed"], "failed")
    if recorded.gave == "other" or (reader is None and _SHOWS.search(recorded.function)):
        return passed_over("no_numbers", "it draws, prints or handles data, and computes nothing")
    if reader is None:
        return passed_over("no_counterpart", "the audit has no counterpart of this function")
    if recorded.arguments is None:
        return passed_over("arguments", "R could not evaluate one of its arguments")
    try:
        with overheard() as tallies:
            call: Call = reader.read(recorded.arguments, recorded.result, versions)
    except NotChecked as error:
        return passed_over("options", str(error))
    except bridge.BridgeError as error:
        return passed_over("refused", f"our function refuses this input: {error}")
    # A script can pass anything, and one odd call must not cost the audit of the others.
    except Exception as error:
        why = f"its arguments or result have a form that the audit does not know ({error!r})"
        return passed_over("form", why)
    for claim in call.claims if tallies else ():
        if claim.ours is not None:
            claim.notes = _notes(tallies)
    return call.claims or passed_over("options", "with these options it has no counterpart")


def _notes(tallies: list[Tally], model: int | None = None, of: int = 0) -> dict[str, bool]:
    return {
        reason: undefined
        for tally in tallies
        for (reason, undefined), where in tally.masks.items()
        if (where.any() if model is None else len(where) == of and where[model])
    }


def _models(each: Sequence[Any]) -> xr.Dataset:
    stacked: Matrices = {name: np.stack([m[name] for m in each]) for name in each[0]}
    return bridge.model(**stacked)


def _compute(claims: Iterable[Claim]) -> None:
    """A loop asks the same of many models, so they are computed together."""
    groups: dict[Hashable, list[Claim]] = defaultdict(list)
    for claim in claims:
        assert claim.matrices is not None
        shapes = [(name, m.shape) for name, m in claim.matrices.items()]
        groups[claim.row.name, claim.asked, *shapes].append(claim)
    for group in groups.values():
        try:
            with overheard() as tallies:
                values = our_values(group[0].computing(), _models([c.matrices for c in group]))
        except ValueError:  # such as matrices that do not fit together
            continue
        for i, claim in enumerate(group):
            claim.ours = claim.then(values[i]) if claim.then else values[i]
            claim.notes = _notes(tallies, i, len(group))


def _pool(claims: Iterable[Claim]) -> None:
    groups: dict[Hashable, list[Claim]] = defaultdict(list)
    for claim in claims:
        groups[claim.row.name, claim.part, claim.law, claim.theirs.shape[1:]].append(claim)
    for group in groups.values():
        drawn, sample = np.concatenate([claim.theirs for claim in group]), group[0].sample
        assert sample is not None
        try:
            theirs, ours, low, high = quantiles(drawn, np.asarray(sample(), dtype=float))
        except ValueError:
            theirs = ours = low = high = np.empty(0)
        for claim in group:
            claim.theirs, claim.ours, claim.band = theirs, ours, (low, high)


def _gravest(claims: list[Claim]) -> Finding:
    found = [_judged(claim) for claim in claims]
    if len(found) == 1:
        return found[0]
    worst = min(found, key=lambda x: (_RANK[x.outcome], not x.cause))
    if worst.outcome == "agreed":
        return worst._replace(equivalent="; ".join(dict.fromkeys(x.equivalent for x in found)))
    parts = dict.fromkeys(x.part for x in found if x.outcome == worst.outcome)
    others = [part for part in parts if part != worst.part]
    also = f". Likewise in {', '.join(others[:8])}" if others else ""
    return worst._replace(explanation=worst.explanation + also)


def _judged(claim: Claim) -> Finding:
    row, ours, theirs = claim.row, claim.ours, claim.theirs
    if ours is None or not ours.size:
        why = "our function refuses this input"
        return Finding("not_checked", "refused", why, equivalent=claim.equivalent)
    if claim.only is not None and ours.shape == theirs.shape:
        theirs = np.where(claim.only.ravel() | (theirs != 0), theirs, ours)
    outcome, cause, explanation, at = "agreed", "", "", 0
    if claim.band is not None and ours.shape == theirs.shape:
        slack = row.tolerance * np.abs(ours)
        inside = (claim.band[0] - slack <= theirs) & (theirs <= claim.band[1] + slack)
        if inside.all():
            cause, explanation = "monte_carlo", "within Monte Carlo error"
        else:
            theirs = np.where(inside, ours, theirs)
    if claim.unrounded and _equal(ours, claim.unrounded[1], row.tolerance):
        cause, explanation = claim.unrounded[0].code, claim.unrounded[0].meaning
    if not cause and not _equal(ours, theirs, row.tolerance):
        try:
            outcome, cause, explanation = _verdict(claim, ours, theirs)
        except Exception as error:  # the numbers differ all the same, and the audit goes on
            outcome, cause = "unexplained", "recomputation failed"
            explanation = f"the search for a cause broke down ({error!r}); please report it"
        at = judge.worst_element(ours, theirs, row.tolerance)
    cautions = [REASONS[code] for code, undefined in claim.notes.items() if not undefined]
    return Finding(
        outcome,
        cause,
        explanation,
        claim.part,
        at + 1 if ours.size > 1 else None,
        float(claim.theirs[at]) if at < claim.theirs.size else None,
        float(ours[at]),
        ours.tolist() if outcome != "agreed" and 1 < ours.size <= _MOST_VALUES else None,
        claim.equivalent,
        "; ".join(filter(None, [claim.caution, *cautions])),
    )


def _equal(ours: Array, theirs: Array, tolerance: float) -> bool:
    """The first test is a quick and stricter form of the judge's, for the sake of loops."""
    if (
        ours.shape == theirs.shape
        and np.abs(ours - theirs).max() < judge.FLOOR * np.abs(ours).max()
    ):
        return True
    return not judge.is_undefined(ours) and judge.difference(ours, theirs, tolerance) <= tolerance


def _verdict(claim: Claim, ours: Array, theirs: Array) -> tuple[str, str, str]:
    row, reasons = claim.row, [code for code, undefined in claim.notes.items() if undefined]
    (models,) = as_stack(_models([claim.matrices or {"A": np.ones((1, 1))}])).by_size().values()
    (model,) = referees(models)
    if judge.is_undefined(theirs) and theirs.size == 1:
        theirs = np.full(ours.shape, np.nan)
    with closing(TimedJudge()) as timed:
        verdict = timed(row, model, ours, theirs, reasons)
    code: Any = verdict.explanation.removeprefix("recomputed: ")
    if verdict.outcome == judge.UNEXPLAINED and row.exact is None:
        if gaps := _gaps(claim, ours, theirs):
            return gaps
        code = "no_cause"
    meaning = REASONS.get(code) or "".join(legend([row], [verdict.explanation]).values())
    if verdict.outcome == judge.UNEXPLAINED:
        return "unexplained", code, meaning or OUTCOMES["unexplained"]
    if verdict.outcome == judge.AGREED:
        return "agreed", code or "undefined", f"neither has a value: {meaning}".removesuffix(": ")
    if code in _DECLINED:
        return "not_checked", code, meaning
    outcomes = {
        conditions.ROUNDED: "agreed",
        conditions.CONVENTION: "explained",
        conditions.NOTHING: "no_value",
        conditions.NOT_ASKED: "no_value",
        conditions.UNDEFINED: "meaningless",
    }
    return outcomes.get(verdict.kind, "wrong"), code, meaning


def _gaps(claim: Claim, ours: Array, theirs: Array) -> tuple[str, str, str] | None:
    """Without a referee: the two differ only in that one of them has no value."""
    ours_lack, r_lacks = np.isnan(ours), np.isnan(theirs)
    if ours.shape == theirs.shape:
        filled = np.where(ours_lack | r_lacks, ours, theirs)
        if judge.difference(ours, filled, claim.row.tolerance) > claim.row.tolerance:
            return None
        if not (ours_lack & ~r_lacks).any():
            return "no_value", "R gives no value", OUTCOMES["no_value"]
    elif not ours_lack.all():
        return None
    for code in sorted(claim.notes, key=lambda code: not claim.notes[code])[:1]:
        return "not_checked" if code in _DECLINED else "meaningless", code, REASONS[code]
    return None
