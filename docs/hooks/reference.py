"""A MkDocs hook that fills in the API reference from the running package.

A line `::: bridge.stats.growth` stands for the public names defined in that module or package,
unless another line is more specific.
Signatures come from inspection, because the source of a statistic shows its internal batch.
"""

import functools
import inspect
import re
from collections.abc import Iterator
from typing import Any

import bridge
from bridge.manual.sections import sections

_DIRECTIVE = re.compile(r"^::: (\S+)$", re.MULTILINE)
_WIDTH = 84


def public() -> dict[str, Any]:
    """Every public function and class, by its name after `bridge.`."""
    found = {name: getattr(bridge, name) for name in bridge.__all__}
    for prefix, module in list(found.items()):
        if inspect.ismodule(module):
            found |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in found.items() if callable(thing)}


def members(owner: Any) -> dict[str, Any]:
    """The public methods and properties of a class."""
    inside = vars(owner).items() if inspect.isclass(owner) else ()
    return {
        name: thing
        for name, thing in inside
        if not name.startswith("_")
        and (callable(thing) or isinstance(thing, property | functools.cached_property))
    }


def _signature(name: str, thing: Any) -> str:
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return name
    parts: list[str] = []
    for parameter in inspect.signature(thing).parameters.values():
        starred = any(part.startswith("*") for part in parts)
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            parts.append("*")
        if parameter.name != "self":
            plain = parameter.replace(annotation=parameter.empty)
            parts.append(str(plain).replace("=Ellipsis", "=..."))
    lines = [f"{name}("]
    for part in parts:
        if len(lines[-1]) + len(part) > _WIDTH:
            lines.append("    ")
        lines[-1] += f"{part}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + ")"


def _paragraphs(thing: Any) -> Iterator[str]:
    doc = sections(inspect.getdoc(thing))
    yield _escaped(doc.text)
    if doc.parameters:
        texts = {name: " ".join(text.split()) for name, text in doc.parameters.items()}
        yield "\n".join(f"- `{name}`: {_escaped(text)}" for name, text in texts.items())
    if doc.returns:
        yield f"**Returns:** {_escaped(doc.returns)}"
    for paragraph in filter(None, doc.examples.split("\n\n")):
        yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else _escaped(paragraph)


def _escaped(text: str) -> str:
    """Outside code, brackets, stars and underscores are mathematics and not Markdown."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*_\[\]])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def _entry(name: str, thing: Any, level: int = 3) -> str:
    called = f"bridge.{name}" if level == 3 else name
    return "\n\n".join(
        [
            f"{'#' * level} `{name}` {{#{name}}}",
            f"```python\n{_signature(called, thing)}\n```",
            *_paragraphs(thing),
            *(_entry(f"{name}.{part}", member, 4) for part, member in members(thing).items()),
        ]
    )


def filled(markdown: str) -> str:
    places: dict[str, list[str]] = {place: [] for place in _DIRECTIVE.findall(markdown)}
    for name, thing in public().items():
        homes = [place for place in places if f"{thing.__module__}.".startswith(f"{place}.")]
        if not homes:
            raise ValueError(f"docs/api.md needs the line `::: {thing.__module__}`, for {name}.")
        places[max(homes, key=len)].append(_entry(name, thing))
    if empty := [place for place, entries in places.items() if not entries]:
        raise ValueError(f"docs/api.md names modules without public names: {empty}.")
    return _DIRECTIVE.sub(lambda line: "\n\n".join(places[line[1]]), markdown)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return filled(markdown) if page.file.src_uri == "api.md" else markdown
