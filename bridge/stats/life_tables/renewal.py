"""The Euler-Lotka equation, and Fisher's reproductive value."""

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.call import Output
from bridge.stats.life_tables.given import FORM, Tables
from bridge.stats.life_tables.lift import table_statistic
from bridge.stats.life_tables.schedule import Schedule, schedule

_NEWTON_STEPS = 100


def parent_age(m: Batch, t: Schedule) -> Array:
    """The age of a parent when the offspring of its row are of age 0."""
    return t.age + (m.birth_delay if isinstance(m, Tables) else 1)


def intrinsic_rate(m: Batch, t: Schedule) -> tuple[Array, Array]:
    """r, and the terms lx mx exp(-r age) that sum to 1.

    The log of their sum is convex and falls with r, so Newton's method cannot fail from the left.
    It starts where the largest term is 1, and so nothing overflows.
    """
    age, births = parent_age(m, t), t.lx * t.mx
    m.undefined("no_births", ~(t.total(births) > 0))
    room = 1 - t.total(np.where(age == 0, births, 0))
    m.undefined("no_root", (room <= 0) | ~(t.total(births * age) > 0))
    used = (births > 0) & (age > 0) & ~m.notes.lost[t.owner]
    s, x = t.where(used), age[used]
    logs = np.log(births[used] / room[s.owner])
    r = np.full(m.k, -np.inf)
    np.maximum.at(r, s.owner, logs / x)
    for _ in range(_NEWTON_STEPS):
        terms = np.exp(logs - r[s.owner] * x)
        total = s.total(terms)
        r = r + np.log(total) * total / s.total(terms * x)
        if not (unsettled := total > 1 + 1e-11).any():
            break
    m.undefined("numerical", unsettled)
    return r, np.where(births > 0, np.exp(np.log(births) - r[t.owner] * age), 0)


def _whole(m: Batch) -> tuple[Tables, Schedule]:
    if not isinstance(m, Tables):
        raise BridgeError(
            f"This needs a life table: {FORM}, or bridge.life_table(models, threshold=0). "
            "Models themselves have growth_rate and reproductive_value."
        )
    return m, schedule(m, 0, np.inf, 0, "both")


@table_statistic
def euler_lotka(m: Batch) -> dict[str, Array]:
    """Growth from a life table: the root r of Σ lx mx exp(-r x) = 1, and what follows from it.

    x is the age plus the table's `birth_delay`: 0 unless it says otherwise, and 1 in a model's
    table. Gives `intrinsic_rate` r and `growth_rate` exp(r), per unit of age;
    `net_reproductive_rate` R0 = Σ lx mx; and three lengths of a generation: `generation_time`
    log R0 / r (its limit at r = 0), `cohort_generation_time` Σ x lx mx / R0, and
    `mean_age_of_parents` Σ x lx mx exp(-r x). Undefined where none reproduce, or newborns replace
    themselves at once. The R packages have no counterpart.

    Returns
    -------
    `intrinsic_rate`, `growth_rate`, `net_reproductive_rate` and three lengths of a generation.

    >>> float(euler_lotka({"lx": [1, 0.5, 0.25], "mx": [0, 0, 16]})["growth_rate"].round(6))
    2.0
    """
    _, t = _whole(m)
    age, births = parent_age(m, t), t.lx * t.mx
    (r, terms), R0 = intrinsic_rate(m, t), t.total(births)
    cohort = t.total(age * births) / R0
    # 1 / R0 is the mean of exp(-r x) over births, a form that keeps its digits near r = 0.
    change = t.total(np.where(births > 0, births * np.expm1(-r[t.owner] * age), 0)) / R0
    log_R0 = np.where(np.abs(change) < 0.5, -np.log1p(change), np.log(R0))
    return {
        "intrinsic_rate": r,
        "growth_rate": np.exp(r),
        "net_reproductive_rate": R0,
        "generation_time": np.where(r == 0, cohort, log_R0 / r),
        "cohort_generation_time": cohort,
        "mean_age_of_parents": t.total(age * terms),
    }


@table_statistic
def fisher_reproductive_value(m: Batch) -> Output:
    """From a life table, the present value of the offspring to come at each age; a newborn has 1.

    exp(r a) / l(a) × Σ lx mx exp(-r x) over the rows from age a on, that age included, with r and x
    as in `euler_lotka`. NaN at ages that none reach. The R packages have no counterpart.

    Returns
    -------
    A value for each age.

    >>> fisher_reproductive_value({"lx": [1, 0.5, 0.25], "mx": [0, 0, 16]}).values.round(6)
    array([ 1.,  4., 16.])
    """
    tables, t = _whole(m)
    r = intrinsic_rate(m, t)[0][t.owner]
    # In logs, since both the sum and its divisor can underflow in a long table.
    logs = t.dense(np.log(t.lx * t.mx) - r * parent_age(m, t), len(tables.ages))
    logs[np.isnan(logs)] = -np.inf
    to_come = np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, ::-1][t.owner, t.row]
    value = np.exp(to_come + r * t.age - np.log(t.lx))
    return Output(t.dense(value, len(tables.ages)), ("age",), {"age": tables.ages})
