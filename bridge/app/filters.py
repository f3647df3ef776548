"""--where and --rules: choosing among the models of a command's input."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.app import terminal
from bridge.errors import BridgeError, counted

if TYPE_CHECKING:
    from bridge.database.selection import Criterion
    from bridge.stack.stack import Stack

Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CONDITION",
        help='Keep the models that meet a condition on one column, such as "StudyDuration >= 3" '
        'or "OrganismType in Tree, Palm". Can be repeated.',
    ),
]
Rules = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Keep the models that meet a published rule set (salguero-gomez-2018, takada-2018) "
        "or one rule, such as primitive. Can be repeated.",
    ),
]


def criteria(where: Sequence[str], rules: Sequence[str]) -> list["Criterion"]:
    """Parsed before the file is read, so that a slip costs no time."""
    if not (where or rules):
        return []
    from bridge.database.conditions import parse
    from bridge.database.selection import Criterion, named

    conditions = [Criterion(text.strip(), parse(text)) for text in where]
    return conditions + [named(name.strip()) for names in rules for name in names.split(",")]


def filtered(stack: "Stack", chosen: Sequence["Criterion"]) -> "Stack":
    """The models that are left, with an account on standard error."""
    if not chosen:
        return stack
    from bridge.app.text_table import table_lines
    from bridge.database.selection import select
    from bridge.stack.facts import label_column

    models, table = select(stack, *chosen)
    terminal.tell("\n".join(table_lines(table)))
    if not len(models):
        raise BridgeError("No model meets all the criteria. Loosen or drop one.")
    terminal.tell(f"Kept {len(models):,} of {counted(len(stack), 'model')}.")
    if len(models) < len(stack) and label_column(stack.metadata) is None:
        terminal.tell("They have no MatrixID, so they are numbered anew from 1.")
    return models
