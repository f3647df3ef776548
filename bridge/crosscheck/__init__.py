"""Comparing our statistics with the R packages."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.crosscheck.report import Report


def crosscheck(models: Any, *, statistics: Iterable[str] | None = None) -> "Report":
    """Compute statistics here and in R, and judge each value agreed, explained or unexplained.

    `statistics` names some; the default is all that have an R counterpart. Needs R with popbio,
    popdemo and Rage, and the "r" extra.
    """
    from bridge.crosscheck.compare import compare
    from bridge.crosscheck.rsession import ask_r
    from bridge.crosscheck.table import choose
    from bridge.stack.stack import as_stack

    stack = as_stack(models)
    rows = choose(statistics, split="U" in stack.dataset)
    return compare(stack, rows, ask_r(stack, rows))
