"""Signatures as a person would write them: `ArrayLike`, and not the 600 characters behind it."""

import inspect
import re
import sys
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin


@dataclass(frozen=True)
class Shown:
    """An annotation that prints briefly."""

    annotation: Any

    def __repr__(self) -> str:
        return _text(self.annotation)


def _text(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        # Whoever has one of NumPy's types has imported them.
        typing = sys.modules.get("numpy._typing")
        array = get_args(getattr(typing, "ArrayLike", None))
        folded = bool(array) and all(member in parts for member in array)
        names = ["ArrayLike" if folded and part in array else _text(part) for part in parts]
        return " | ".join(sorted(dict.fromkeys(names), key=("None", "...").__contains__))
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, parts))}]"
    if origin is not None:
        plain = not parts or origin.__module__.startswith("numpy")
        return _text(origin) if plain else f"{_text(origin)}[{', '.join(map(_text, parts))}]"
    if isinstance(annotation, list):
        return f"[{', '.join(map(_text, annotation))}]"
    if annotation in (None, NoneType):
        return "None"
    if annotation in (..., type(...)):
        return "..."
    name = getattr(annotation, "__forward_arg__", getattr(annotation, "__name__", str(annotation)))
    return re.sub(r"\b(\w+\.)+(?=\w)", "", name)


def _changed(signature: inspect.Signature, change: Any) -> inspect.Signature:
    def of(annotation: Any) -> Any:
        return annotation if annotation is signature.empty else change(annotation)

    parameters = [p.replace(annotation=of(p.annotation)) for p in signature.parameters.values()]
    return signature.replace(
        parameters=parameters, return_annotation=of(signature.return_annotation)
    )


def typed(function: Any) -> inspect.Signature:
    """The signature with its real annotations."""
    return _changed(inspect.signature(function), lambda a: a.annotation if type(a) is Shown else a)


def brief(function: Any) -> inspect.Signature:
    return _changed(typed(function), Shown)
