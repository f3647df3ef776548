"""Completing the help of a public name, when it is first loaded."""

import inspect
from collections.abc import Callable
from typing import Any

from bridge.manual.sections import sections
from bridge.manual.shared import RESULTS, SHARED
from bridge.manual.signatures import brief

_DONE: set[Any] = set()


def documented(thing: Any) -> Any:
    """The same function or class, with a brief signature and its shared parameters described."""
    if not (inspect.isfunction(thing) or inspect.isclass(thing)) or thing in _DONE:
        return thing
    _DONE.add(thing)
    if inspect.isfunction(thing):
        _complete(thing, thing)
    elif inspect.isfunction(maker := vars(thing).get("__init__")):
        _complete(thing, maker)
        for name, member in vars(thing).items():
            function = getattr(member, "__func__", member)
            if inspect.isfunction(function) and not name.startswith("_"):
                _complete(function, function)
    return thing


def _complete(owner: Any, function: Callable[..., Any]) -> None:
    function.__dict__["__signature__"] = signature = brief(function)
    if owner.__doc__ is None:  # Python was told to drop docstrings
        return
    module, doc = f"{owner.__module__}.", sections(owner.__doc__)
    known: dict[str, str] = {}
    for home in sorted(SHARED, key=len):
        known |= SHARED[home] if module.startswith(f"{home}.") else {}
    known |= doc.parameters
    listed = {name: known[name] for name in signature.parameters if name in known}
    doc.parameters = listed | doc.parameters
    results = (text for home, text in RESULTS.items() if module.startswith(f"{home}."))
    doc.returns = doc.returns or next(results, "")
    owner.__doc__ = str(doc)
