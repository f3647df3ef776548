"""Auditing a user's own R script."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bridge.crosscheck.audit.report import Audit


def audit(
    script: str | os.PathLike[str],
    *,
    arguments: Sequence[str] = (),
    timeout: float | None = None,
    progress: bool = False,
) -> "Audit":
    """Run an R script, and check each of its calls to popbio, popdemo, Rage, Rcompadre and lefko3.

    The script runs as with `Rscript script arguments`, and can do whatever you can: audit only
    scripts that you trust. One that stops half-way, or is stopped after `timeout` seconds, is
    audited that far. `progress` shows what it prints, on standard error.

    Returns an audit with `calls`, a table with the `line`, `function` and `outcome` of each call;
    `ok`, which is false if a number is wrong, meaningless or unexplained; `stopped`; and
    `write(path)` for a .json or .html report. Printing it gives the findings line by line.

    Parameters
    ----------
    script
        The path of the R script.
    arguments
        What follows it on Rscript's command line.
    timeout
        The seconds after which it is stopped.
    progress
        Whether to show what it prints.

    Returns
    -------
    The audit, with `calls`, `ok`, `stopped` and `write`.
    """
    from bridge.crosscheck.audit.report import audited

    return audited(script, arguments, timeout, progress)
