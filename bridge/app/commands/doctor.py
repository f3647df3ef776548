"""`mpm-bridge doctor`."""

import typer

from bridge.app import terminal


def run() -> None:
    """Say what the cross-check finds on this computer, and what to install.

    Tries R through rpy2 and through Rscript. Exits 1 if the whole cross-check cannot run.

    \b
    Example:
      mpm-bridge doctor
    """
    from bridge.app.text_table import definitions
    from bridge.crosscheck.r.diagnosis import diagnose

    found, advice, ready = diagnose()
    verdict = "The cross-check can run." if ready else "The whole cross-check cannot run yet."
    terminal.show([*definitions(found), "", *"\n".join([*advice, verdict]).splitlines()])
    if not ready:
        raise typer.Exit(1)
