"""What an option takes, told from its annotation and, where that says too little, its name."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import EllipsisType, NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

KINDS = {
    "choice": "One of the choices.",
    "flag": "true or false.",
    "integer": "A whole number.",
    "number": "A number.",
    "seed": "A whole number from 0. The same seed gives the same result.",
    "text": "Text.",
    "texts": "Text, or a list of texts.",
    "statistic": "The name of a statistic that gives one number for each model.",
    "stage": "A stage's name or position. A list or a map holds weights by stage, not positions.",
    "stages": "A stage's name or position, a list of them, or true or false for each stage.",
    "groups": "A list of lists of stages, or a map from new names to lists of stages.",
    "mode": "The position of an eigenvalue.",
    "model": "A model's position or label. A matrix or a model of your own is no position.",
    "models": "A list of positions or labels of models.",
    "per_model": "A number, or one for each model, as a list or by label.",
    "numbers": "A number, a list of numbers, or numbers by name.",
    "matrix": "A matrix, as a list of rows.",
    "data": "Text, numbers, or lists and maps of them. The option's help says which.",
}
# The kinds whose whole numbers are positions from 0, and in what.
POSITIONS = {
    **dict.fromkeys(("stage", "stages", "groups"), "stage"),
    **dict.fromkeys(("model", "models"), "model"),
    "mode": "mode",
}

# For the functions of models: `option`, or `function.option` where the name means something else.
_BY_NAME = {
    "stage": "start to_stage from_stage",
    "stages": """stages exclude_from exclude_to dormant propagule reproductive rearrange.order
        change_rates.to_stage change_rates.from_stage
        required_change.to_stage required_change.from_stage""",
    "groups": "groups",
    "mode": "mode",
    "model": "reference first",
    "models": "sequence",
    "per_model": """factor change_rates.total required_change.target scale_growth_rate.target""",
    "numbers": """weights offspring_weights stage_weights initial weight individuals parents
        change target harvest harvest_rate stocking""",
    "matrix": "transitions possible fecundity clonality prior",
}
# For those of tables, whose stages are codes and never positions.
_BY_NAME_IN_TABLES = {
    "numbers": """survival births durations deaths events individuals sizes next_sizes times
        survivorship counts from_counts.parents environmental_variance.by""",
    "matrix": "fates transitions reproduction from_counts.offspring from_counts.clones",
}
_CODE = re.compile(r"(^|_)(formulas?|expressions?|query|script)$")
_PATH = re.compile(r"(^|_)(path|file|folder|directory|url|cache)$")
_NEEDLESS = {
    **dict.fromkeys(("client", "chunks"), "it is for Dask, in Python"),
    "dim": "the models of a file lie along one dimension",
    "progress": "it is for a terminal",
}
_PLAIN = {bool: "flag", int: "integer", float: "number", str: "text"}


def alternatives(annotation: Any) -> Iterator[Any]:
    """The members of a union, but for None and the Ellipsis."""
    if get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    elif annotation not in (None, NoneType, EllipsisType):
        yield annotation


def choices_of(annotation: Any) -> list[Any]:
    literals = (each for each in alternatives(annotation) if get_origin(each) is Literal)
    return [choice for each in literals for choice in get_args(each) if choice is not None]


def _is_callable(member: Any) -> bool:
    return (get_origin(member) or member) is Callable or (
        inspect.isclass(member)
        and member.__module__.startswith("bridge.")
        and member.__name__ != "Stack"
    )


def why_withheld(parameter: inspect.Parameter) -> str | None:
    """Why a parameter cannot be given as data, if it cannot."""
    name, members = parameter.name, list(alternatives(parameter.annotation))
    if _CODE.search(name):
        return "it is a formula or an expression, which is code"
    if _PATH.search(name) or "PathLike" in str(parameter.annotation):
        return "it is a path or an address"
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "it stands for any number of arguments"
    if members and all(map(_is_callable, members)) and name != "of":
        return "it is a Python function or object"
    return _NEEDLESS.get(name)


def kind_of(function: str, parameter: inspect.Parameter, *, of_models: bool) -> str:
    name, members = parameter.name, list(alternatives(parameter.annotation))
    data = [member for member in members if not _is_callable(member)]
    if not data:
        return "statistic"
    if all(get_origin(member) is Literal for member in data):
        return "choice"
    if name == "rng":
        return "seed"
    named = _BY_NAME if of_models else _BY_NAME_IN_TABLES
    found = {key: kind for kind, keys in named.items() for key in keys.split()}
    kind = found.get(f"{function}.{name}", found.get(name))
    if kind not in POSITIONS and len(data) == 1 and data[0] in _PLAIN:
        return _PLAIN[data[0]]
    items = {_item(member) for member in data}
    return kind or ("texts" if items == {str} else "numbers" if items == {float} else "data")


def _item(member: Any) -> Any:
    origin = get_origin(member)
    listed = origin in (Iterable, Sequence, list)
    return get_args(member)[0] if listed and get_args(member) else member
