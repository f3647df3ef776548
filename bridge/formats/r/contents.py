"""What can be chosen in an R file: its sets of models and its tables."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bridge.formats import flattened
from bridge.formats.r import entries, finding, release
from bridge.formats.r.entries import Found
from bridge.formats.r.ordinary import saved_result
from bridge.formats.r.paths import Place, children, described
from bridge.rdata.objects import RObject
from bridge.rdata.values import is_frame, row_count, to_frame
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRICES


class Candidate(NamedTuple):
    path: str
    description: str
    read: Callable[[], Stack]
    refusal: str | None = None


def in_workspace(top: Place) -> list[Candidate]:
    """The sets of models among a workspace's objects. Those named as matU and matF make one."""
    places = children(top)
    parts = {p.name: p.obj for p in places if finding.part_of(p.name) and finding.find(p.obj)}
    is_alphabet = any(place.name == "B" for place in places)
    found = finding.in_parts(list(parts.items())) if len(parts) > 1 and not is_alphabet else None
    joint = [_candidate("+".join(parts), found)] if found else []
    return joint + [c for p in places if not (found and p.name in parts) for c in within(p)]


def within(place: Place, *, asked: bool = False) -> Iterator[Candidate]:
    """The largest sets of models at a place or inside it."""
    obj, parent = place.obj, place.parent
    if obj is None or saved_result(obj) is not None:
        return
    if release.is_release(obj):
        what = f"database of {_models(release.model_count(obj))}"
        yield Candidate(place.path, what, partial(release.to_stack, obj))
    elif parent and parent.obj and is_frame(parent.obj) and obj.type == "list":
        if found := finding.in_table(parent.obj, parent.obj.value.index(obj)):
            yield _candidate(place.path, found)
    elif found := finding.find(obj, place.name, asked=asked):
        yield _candidate(place.path, found)
    elif _is_flattened(obj):
        what = f"{_models(row_count(obj))} with matrices as text"
        yield Candidate(place.path, what, lambda: flattened.to_stack(to_frame(obj)))
    elif is_frame(obj) or finding.is_plain_list(obj):
        for child in children(place):
            yield from within(child)


def _is_flattened(obj: RObject) -> bool:
    if not is_frame(obj):
        return False
    texts = (c.value if c.type == "character" else c.strings("levels") for c in obj.value if c)
    has_brackets = any(cell and "[" in cell for column in texts for cell in column)
    return has_brackets and flattened.is_flattened(to_frame(obj))


def _candidate(path: str, found: Found) -> Candidate:
    sizes = {max(map(entries.size_of, e.matrices.values()), default=0) for e in found.entries} - {0}
    span = " to ".join(map(str, sorted({min(sizes, default=0), max(sizes, default=0)})))
    parts = ", ".join(m for m in MATRICES if any(m in entry.matrices for entry in found.entries))
    what = f"{_models(len(found.entries))} of {span} stages ({parts})"
    return Candidate(path, what, partial(entries.to_stack, found), found.refusal)


def _models(count: int) -> str:
    return f"{count:,} model{'' if count == 1 else 's'}"


def tables(place: Place) -> dict[str, RObject]:
    """The data frames at a place or in the plain lists there, by path."""
    if place.obj is None or release.is_release(place.obj):
        return {}
    if is_frame(place.obj):
        return {place.path: place.obj}
    inside = children(place) if finding.is_plain_list(place.obj) else []
    return {path: table for child in inside for path, table in tables(child).items()}


def summary(place: Place) -> str:
    """A name with what it is, for a message."""
    return (
        f"{place.path!r} ({described(place.obj)})" if place.path else f"one {described(place.obj)}"
    )
