"""Matrices that only their names relate, such as the files site1_U.csv and site1_F.csv."""

import re
from typing import NamedTuple

import pandas as pd

from bridge.errors import BridgeError
from bridge.formats.common.building import (
    TEXT,
    Names,
    Parts,
    build,
    chosen_parts,
    listed,
    part_named,
    warn,
)
from bridge.stack.stack import Stack
from bridge.stack.variables import Array

_WORDS = {"survival": "U", "fecundity": "F", "fertility": "F", "clonal": "C", "clonality": "C"}
_WORD = re.compile(r"[^\W\d_]+")


class Named(NamedTuple):
    name: str
    values: Array
    stages: Names


def within(name: str, found: list[Named]) -> list[Named]:
    """The matrices of one file or sheet, named for it."""
    if len(found) == 1:
        return [found[0]._replace(name=name)]
    return [m._replace(name=f"{name}/{m.name or i}") for i, m in enumerate(found, 1)]


def combine(found: list[Named], choice: str | None) -> Stack:
    """A model for each matrix, or for each set that is named as the parts of one."""
    if choice is not None:
        by_name = {matrix.name: matrix for matrix in found}
        chosen = chosen_parts([matrix.name for matrix in found], choice)
        if sum(matrix.name in chosen.values() for matrix in found) > len(chosen):
            raise BridgeError(f"Several matrices are named as in {choice!r}. Rename them.")
        models = [("", {part: by_name[name] for part, name in chosen.items()})]
    elif len(found) == 1:
        models = [("", {"A": found[0]})]
    else:
        models = _grouped(found)
    names = [name or None for name, _ in models]
    metadata = pd.DataFrame({"name": pd.array(names, TEXT)}) if any(names) else None
    aligned = [_aligned(parts) for _, parts in models]
    return build([parts for parts, _ in aligned], [s for _, s in aligned], metadata=metadata)


def _part(name: str) -> tuple[str, str, str] | None:
    """The part that a name states, the word that does, and the rest of the name."""
    words = [(w, part_named(w[0]) or _WORDS.get(w[0].lower())) for w in _WORD.finditer(name)]
    # In "siteA_matU" and "A/U", the longer word and then the last one is the part.
    for word, part in sorted(words, key=lambda pair: (len(pair[0][0]) == 1, -pair[0].start())):
        if part:
            rest = name[: word.start()].rstrip(" _.-") + " " + name[word.end() :].lstrip(" _.-")
            return part, word[0], re.sub(r" ?/ ?", "/", rest).strip(" /")
    return None


def _grouped(found: list[Named]) -> list[tuple[str, dict[str, Named]]]:
    stated = [_part(matrix.name) for matrix in found]
    sets: dict[str, list[tuple[str, str]]] = {}
    for part, word, rest in filter(None, stated):
        sets.setdefault(rest, []).append((part, word))
    # Plots A, B, C and F are no parts: single letters count only beside a U or T.
    split = {
        rest
        for rest, own in sets.items()
        if any(len(word) > 1 for _, word in own) or ("U" in dict(own) and len(own) > 1)
    }
    models: dict[object, tuple[str, dict[str, Named]]] = {}
    for position, (matrix, own) in enumerate(zip(found, stated, strict=True)):
        if own is None or own[2] not in split:
            models[position] = (matrix.name, {"A": matrix})
            continue
        parts = models.setdefault(own[2], (own[2], {}))[1]
        if own[0] in parts:
            raise BridgeError(
                f"{parts[own[0]].name!r} and {matrix.name!r} are both named as the {own[0]} of "
                "one model. Rename one."
            )
        parts[own[0]] = matrix
    letters = {own[0] for own in stated if own and own[2] not in split}
    if letters & {"U", "F"}:
        doubtful = [
            m.name for m, own in zip(found, stated, strict=True) if own and own[2] not in split
        ]
        warn(
            f"{listed(doubtful)} were each read as a whole matrix A. If they are parts of models, "
            "name them matA, matU, matF and matC."
        )
    return list(models.values())


def _aligned(parts: dict[str, Named]) -> tuple[Parts, Names]:
    """The parts of one model, with their stages in the same order."""
    stages = next((list(m.stages) for m in parts.values() if m.stages), None)
    values = {}
    for part, matrix in parts.items():
        values[part] = matrix.values
        if stages and matrix.stages and list(matrix.stages) != stages:
            if set(matrix.stages) != set(stages) or len(set(stages)) != len(matrix.stages):
                raise BridgeError(
                    f"{matrix.name!r} has the stages {listed(matrix.stages)}, but another part of "
                    f"its model has {listed(stages)}. Name them alike."
                )
            order = [matrix.stages.index(stage) for stage in stages]
            values[part] = matrix.values[order][:, order]
    return values, stages
