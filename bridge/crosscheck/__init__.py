"""Comparing our statistics with the R packages."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from bridge.crosscheck.report import Report


def crosscheck(
    models: Any,
    *,
    against: Any = None,
    statistics: Iterable[str] | None = None,
    packages: Iterable[str] | None = None,
    route: Literal["auto", "rpy2", "rscript"] = "auto",
    timeout: float = 60,
    progress: bool = False,
) -> "Report":
    """Compute statistics here and in R, and judge each value agreed, explained or unexplained.

    `models` is anything that a statistic takes, or the path of a file. `statistics` names some, or
    is "main" or "all"; the default is "all" up to 500 models and "main" above. `packages` keeps
    the comparisons with some of popbio, popdemo and Rage, which R must have.

    R runs in a process of its own, through rpy2 if that works and otherwise through Rscript. It
    has `timeout` seconds for each value, and so has the recomputation that judges a difference.
    `progress` prints to standard error.

    With `against`, R is not needed: results that were saved from it are checked instead. It is the
    path of a file, or what `read_r` or `read_table` gave.

    The report has:

    - `ok`: whether nothing is unexplained. `totals`: the number of values of each kind.
    - `counts`: by statistic, the outcomes, explanations and kinds, and the causes of R's wrong
      numbers (`r_wrong_by`). `worst_agreed` is the largest relative difference among values that
      agreed, and `worst` among all that both sides gave.
    - `values`: a row for every value. `differences`: the rows that did not agree.
    - `legend`, `not_checked`, `notes`: what the explanations mean, what was left out and why, and
      remarks on the run. `versions`: those of R and its packages.

    The columns of `values` are:

    - `statistic`, `model`, `position`: which value. The position is the model's place, from 0.
    - `outcome`, `kind`, `explanation`: the verdict, and its cause or why there is no value.
    - `right`: whom the referee confirms: "ours", "R", "both" or "neither". It is empty if the
      referee was not needed or cannot say.
    - `difference`: relative. It is infinite if R gives no number or only one side is infinite, and
      NaN if we give none.
    - `ours`, `r`, `exact`: our number, R's (or the saved one) and the referee's. Of a vector or
      matrix they are the element that differs most, and `element` is its place, from 1, row by row.
    - `r_error`: R's error message.

    `against` can be:

    - A table with a row per model: text (also compressed), Excel, Parquet, a data frame, or a
      database's metadata. Columns are checked if they are named as in `summary`, or lambda,
      lambda1, dr, R0, net_repro_rate, gen_time, life_expect_mean, life_expect_var, mature_prob,
      mature_age, isErgodic, check_ergodic and the like. Case, dots and underscores do not matter.
    - A result of eigen.analysis, pop.projection, fundamental.matrix or mpm_to_table, or a list with
      one per model. A life table starts in the first stage, and its mx may count F, C or both.
    - A list or workspace with such names, or with stable.stage, repro.value, sensitivity or
      elasticity.
    - Bare numbers, as from `sapply(models, lambda)`, of the one statistic that `statistics` names.
    - A result of stoch.growth.rate, with the models as equally likely environments. Its sim is
      checked to 4 standard errors, and its approx too.

    Saved results are matched to models by MatrixID, `row` (from 1), `model`, metadata columns that
    together tell the models apart, or the names of a list or of the rows. Failing all these, they
    are matched by order. The report says which, and counts the models that have no result. These
    are errors: a result with no model, a repeated identifier, another species or number of stages,
    and another number of results where only the order is known.

    A saved column is compared at the most decimals or significant digits that any of its numbers
    has, and the report says so where it mattered. A column of single digits is taken as exact.
    These differences are explained: an NA, a number where no value exists, a share that is off by
    at most 1e-13, and a damping ratio within what popbio's rounding can give.

    Parameters
    ----------
    models
        Anything that a statistic takes, or the path of a file.
    against
        Results saved from R, to be checked instead of running R.
    statistics
        Some names, or "main" or "all".
    packages
        The R packages to compare with. By default all.
    route
        How R is run: through "rpy2", through "rscript", or by whichever works ("auto").
    timeout
        The seconds allowed for each value.
    progress
        Whether to print progress to standard error.

    Returns
    -------
    A report, with `ok`, `counts` and `values`.
    """
    import os

    from bridge.crosscheck.run import run
    from bridge.formats.files import read
    from bridge.stack.stack import as_stack

    stack = read(models) if isinstance(models, str | os.PathLike) else as_stack(models)
    if against is not None:
        from bridge.crosscheck.saved.check import check

        return check(stack, against, statistics, packages, route, timeout=timeout)
    return run(stack, statistics, packages, route, timeout, progress)
