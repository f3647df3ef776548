"""Which public functions are offered, with which options. Rules decide, so new ones appear."""

import difflib
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import bridge
from bridge.app.catalogue import kinds
from bridge.errors import BridgeError
from bridge.manual.sections import Sections, sections
from bridge.manual.signatures import typed

# By module; the first that fits. What lies elsewhere reads, writes, draws or runs R.
FAMILIES = {
    "bridge.stats.transformations": "transformation",
    "bridge.stats.ltre": "ltre",
    "bridge.stats.stochastic": "stochastic",
    "bridge.stats.viability": "stochastic",
    "bridge.stats": "statistic",
    "bridge.estimate": "estimation",
    "bridge.database": "database",
}
INPUTS = {
    "models": "The file holds models.",
    "models_or_table": "The file holds models, or a life table.",
    "table": "The file is a table, and may be left out if the options hold the data. An option "
    "that takes numbers may name a column, and one that is needed defaults to the column of its "
    "own name. The first defaults to the whole table.",
}
_MODELS = ("models", "model", "stack")
_RUNS = re.compile(r"runs|replicates|trajectories|draws|samples|simulations")


@dataclass(frozen=True)
class Option:
    name: str
    kind: str
    required: bool
    default: Any
    choices: list[Any]
    nullable: bool
    help: str

    @property
    def limit(self) -> str | None:
        """The setting of the service that bounds it. Any count is bounded, whatever its name."""
        if self.kind == "integer" or self.name == "max_age":
            return "max_runs" if _RUNS.search(self.name) else "max_steps"
        return None

    def described(self) -> dict[str, Any]:
        return {**vars(self), "positions": kinds.POSITIONS.get(self.kind), "limit": self.limit}


@dataclass(frozen=True)
class Entry:
    name: str
    function: Callable[..., Any]
    family: str
    input: str
    first: str  # the name of the function's first parameter
    options: dict[str, Option]
    withheld: dict[str, str]
    doc: Sections

    def described(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "python": f"bridge.{self.function.__name__}",
            "family": self.family,
            "input": self.input,
            "title": self.doc.title,
            "details": self.doc.details,
            "returns": self.doc.returns,
            "options": [option.described() for option in self.options.values()],
            "withheld": self.withheld,
        }


@functools.cache
def _public() -> dict[str, str]:
    """The public names, by the names that they have here: `census` for the class Census."""
    names = vars(bridge)["__all__"]
    snake = {re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower(): name for name in names}
    return snake | {name: name for name in names if name.islower()}


@functools.cache
def _judged(name: str) -> Entry | str | None:
    """An entry, or why it is left out, or None for what is no analysis."""
    function = getattr(bridge, _public()[name])
    module = f"{getattr(function, '__module__', '')}."
    family = next((f for home, f in FAMILIES.items() if module.startswith(f"{home}.")), None)
    if family is None or not callable(function):
        return None
    signature, doc = typed(function), sections(function.__doc__)
    parameters = list(signature.parameters.values())
    withheld = {p.name: why for p in parameters if (why := kinds.why_withheld(p))}
    if why := _why_left_out(function, signature, family, withheld):
        return why
    first, of_models = parameters[0].name, parameters[0].name in _MODELS
    options = {
        p.name: _option(name, p, doc, of_models=of_models)
        for p in parameters[of_models:]
        if p.name not in withheld
    }
    tables = module.startswith("bridge.stats.life_tables.")
    taken = "table" if not of_models else "models_or_table" if tables else "models"
    return Entry(name, function, family, taken, first, options, withheld, doc)


def _why_left_out(
    function: Any, signature: inspect.Signature, family: str, withheld: dict[str, str]
) -> str | None:
    parameters = signature.parameters
    for name, why in withheld.items():
        if parameters[name].default is inspect.Parameter.empty:
            return f"It cannot do without `{name}`: {why}."
    first = next(iter(parameters), None)
    made = function if inspect.isclass(function) else signature.return_annotation
    if inspect.isclass(made) and made.__module__.startswith("bridge."):
        gives_models = made.__name__ == "Stack" or (first == "table" and hasattr(made, "stack"))
        if not gives_models:
            return f"It makes a Python object ({made.__name__}) that is no table and no model."
    if first in (None, "values", "result", "rate", "rates"):
        return "It works on the result of another function, in Python."
    if family == "database" and first not in _MODELS:
        return "It does not work on the models of one file."
    return None


def _option(
    function: str, parameter: inspect.Parameter, doc: Sections, *, of_models: bool
) -> Option:
    kind, default = kinds.kind_of(function, parameter, of_models=of_models), parameter.default
    required = default is parameter.empty
    choices = kinds.choices_of(parameter.annotation)
    nullable = default is None or type(None) in get_args(parameter.annotation)
    nullable |= kind == "data" and not required
    # Without an Ellipsis, which stands for "not given", every default is data.
    plain = None if required or default is ... else default
    plain = list(plain) if isinstance(plain, tuple) else plain
    text = doc.parameters.get(parameter.name) or doc.sentences_on(parameter.name)
    return Option(parameter.name, kind, required, plain, choices, nullable, " ".join(text.split()))


def entry(name: str) -> Entry:
    """One entry. Only its own module is loaded."""
    wanted = name.replace("-", "_")
    wanted = next((k for k, public in _public().items() if public == wanted), wanted)
    found = _judged(wanted) if wanted in _public() else None
    if isinstance(found, Entry):
        return found
    if found:
        raise BridgeError(f"{name} is not offered here. {found} Call it in Python.")
    close = difflib.get_close_matches(wanted[:100], entries(), 3)
    guess = f" Did you mean {' or '.join(close)}?" if close else ""
    raise BridgeError(
        f"There is nothing called {name[:100]!r} to compute.{guess} "
        "`mpm-bridge compute --list` and GET /v1/compute list the names."
    )


def entries() -> dict[str, Entry]:
    return {name: e for name in sorted(_public()) if isinstance(e := _judged(name), Entry)}


def left_out() -> dict[str, str]:
    return {name: why for name in sorted(_public()) if isinstance(why := _judged(name), str)}


def listing() -> dict[str, Any]:
    """The whole catalogue, as JSON can hold it."""
    from bridge.formats.common.writing import to_plain

    found = {
        "version": bridge.__version__,
        "kinds": kinds.KINDS,
        "inputs": INPUTS,
        "entries": [each.described() for each in entries().values()],
        "left_out": left_out(),
    }
    return to_plain(found)
