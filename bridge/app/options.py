"""Options that several commands have."""

from typing import Annotated, Any

import typer

SplitRule = Annotated[
    str | None,
    typer.Option(
        metavar="RULE",
        help="Which cells of A are reproduction: first_row or first_row_except_stasis.",
    ),
]


def output_option(description: str) -> Any:
    return typer.Option("--output", "-o", metavar="OUT", help=description, readable=False)
