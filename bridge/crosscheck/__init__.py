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
