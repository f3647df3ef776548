"""What a worker does for the page. The server imports this too, so its imports are late."""

from pathlib import Path
from typing import Any

import bridge
from bridge.app.inputs import Source
from bridge.app.service.results import dump
from bridge.errors import BridgeError, require


def _contents(source: Source, result: Path) -> None:
    from bridge.app.service.page.contents import contents

    dump(contents(source), result)


def _choose(source: Source, result: Path, positions: str) -> None:
    """Some of the models as a stack file, under the labels that they have in the whole."""
    import numpy as np

    from bridge.stack.facts import label_column

    stack = source.stack()
    chosen = np.zeros(len(stack), bool)
    for run in positions.split(","):
        ends = [int(end) for end in run.split("-")]
        if len(ends) > 2 or not ends[0] <= ends[-1] < len(stack):
            raise BridgeError(f"There is no model {run[:30]} among {len(stack):,}, from 0.")
        chosen[ends[0] : ends[-1] + 1] = True
    labelled = stack.label() if label_column(stack.metadata) is None else stack
    bridge.write(labelled[chosen], result)


def _one(source: Source) -> "bridge.Stack":
    require("matplotlib", "plots").use("agg")
    if len(stack := source.stack()) != 1:
        raise BridgeError(f"This takes one model, and the file has {len(stack):,}. Choose one.")
    return stack


def _model(source: Source, result: Path) -> None:
    """What the report says of a model, and its cells if they are few enough to edit."""
    stack = _one(source)
    from bridge.app.report.models import described
    from bridge.app.service.page.queries import MOST_EDITED
    from bridge.formats.json_file import to_document

    (found,) = described(stack, drawn=False)
    cells = to_document(stack)["models"][0] if stack.sizes[0] <= MOST_EDITED else None
    del found["statistics"]  # the page has options for them, and asks for the summary
    dump({**found, "cells": cells}, result)


def _plot(source: Source, result: Path, **options: Any) -> None:
    model = _one(source)[0]
    from bridge.app.service.page.plots import drawn

    dump(drawn(model, **options)._asdict(), result)


ACTIONS: dict[str, Any] = {"contents": _contents, "choose": _choose, "model": _model, "plot": _plot}
