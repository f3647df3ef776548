"""The summary from options that are text, as the command and the service get them."""

import re
from typing import TYPE_CHECKING, Any

from bridge.errors import BridgeError, warn

if TYPE_CHECKING:
    import pandas as pd

    from bridge.stack.stack import Stack


def summarize(
    stack: "Stack", *, split: str | None, start: str | None, **options: Any
) -> "pd.DataFrame":
    """`bridge.summary`, after dividing A by the rule `split`."""
    import bridge

    stack = divided(stack, split)
    if start is not None:
        options["start"] = _start(start, set(stack.dataset["stage_name"].values))
    return bridge.summary(stack, **options)


def divided(stack: "Stack", rule: str | None) -> "Stack":
    """The models with A split by a rule, if there is one."""
    import bridge

    if rule is None:
        return stack
    if "U" in stack.dataset and (stack.dataset["U"] > 0).any():
        warn(f"The file has its own split into U, F and C. The rule {rule} replaces it.")
    return bridge.split(stack, fecundity=rule)


def _start(text: str, names: set[str | None]) -> Any:
    """A name wins over anything else, since stages are often named by numbers."""
    if text in names:
        return text
    if re.fullmatch(r"-?[0-9]{1,9}", text):
        return int(text)
    if not re.search("[,=]", text):
        return text
    pairs = [item.rpartition("=") for item in text.split(",")]
    stages = [name.strip() for name, _, _ in pairs]
    try:
        weights = [float(number) for _, _, number in pairs]
    except ValueError:
        return text
    if not any(stages):
        return weights
    if "" in stages or len(set(stages)) < len(stages):
        raise BridgeError("start must name each stage once, as in seed=9,seedling=1.")
    return dict(zip(stages, weights, strict=True))
