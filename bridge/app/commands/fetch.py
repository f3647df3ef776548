"""`mpm-bridge fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.app import terminal


def run(
    database: Annotated[str, typer.Argument(metavar="DATABASE", help="compadre or comadre.")],
    version: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="A release, such as 6.23.5.0. Default: the latest."),
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Where to keep releases. Default: MPM_BRIDGE_CACHE, or your cache folder.",
            readable=False,
        ),
    ] = None,
    base_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="A mirror. Default: MPM_BRIDGE_BASE_URL, or compadre-db.org."
        ),
    ] = None,
) -> None:
    """Download a release of COMPADRE or COMADRE, and print where it is kept.

    A named release is downloaded only once. The databases have terms of use, whose address is
    shown.

    \b
    Examples:
      mpm-bridge fetch compadre
      mpm-bridge fetch comadre --version 4.23.3.1 --cache data
    """
    from bridge.database.fetch import fetch_file

    terminal.show([str(fetch_file(database, version, cache, base_url, quiet=False)[0])])
