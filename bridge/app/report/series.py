"""Which models are years or sites of one species, and which year and place each is."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.database.groups import STUDY, ids, members, stage_sets
from bridge.stack.facts import LABEL, species
from bridge.stack.preview import plain
from bridge.stack.stack import Stack, labels_in
from bridge.stack.variables import Array
from bridge.stats.row_names import naming_columns

_TIME = re.compile(r"(year|yr|time|census|occasion|transition)(_?\w{1,2})?|MatrixStartYear", re.I)
_SPAN = re.compile(r"Matrix(End\w+|Start(Month|Season)|Composite)")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?:\s*[-–_/]\s*\d{2}(?:\d\d)?)?(?!\d)")
_MEAN = re.compile(r"(?<![a-z])(pooled|mean|average|avg|overall)(?![a-z])", re.I)
_OF_A_DATABASE = ("MatrixPopulation", "MatrixTreatment", "MatrixStartYear")


class Names(NamedTuple):
    """Texts for each model. The place is all that tells it apart besides its year."""

    whole: list[str]
    years: list[str]
    places: list[str]


def comparable(stack: Stack) -> list[Array]:
    """The positions of each two or more models of one species, study, life cycle and step."""
    keys = [stage_sets(stack), ids(stack, "projection_interval")]
    if (names := species(stack.metadata)) is not None:
        keys.append(pd.factorize(names.map(plain))[0])
    if stack.metadata.columns.isin(STUDY).any():
        keys.append(ids(stack, "study"))
    groups = pd.factorize(pd.MultiIndex.from_arrays(keys))[0]
    return [positions for positions in members(groups) if len(positions) > 1]


def names_of(stack: Stack, labels: Array) -> Names:
    """`labels` are those that the models have in the whole report."""
    found = naming_columns(stack) or {n: columns.optional_text(stack, n) for n in _OF_A_DATABASE}
    texts = {str(name): [plain(value) for value in own] for name, own in found.items()}
    texts = {n: own for n, own in texts.items() if len(set(own)) > 1 and not _SPAN.fullmatch(n)}
    if len(texts) > 1:
        texts.pop(LABEL, None)

    def joined(names: list[str]) -> list[str]:
        return [" ".join(filter(None, (texts[n][i] for n in names))) for i in range(len(stack))]

    whole = joined(list(texts))
    if times := [name for name in texts if _TIME.fullmatch(name)]:
        years, places = joined(times), joined([name for name in texts if name not in times])
    else:
        years = [match[0] if (match := _YEAR.search(text)) else "" for text in whole]
        places = [_YEAR.sub("", text, count=1).strip(" _-.,") for text in whole]
    repeats = Counter(whole)
    whole = [
        text if text and repeats[text] == 1 else f"{text} (model {n})" if text else f"Model {n}"
        for text, n in zip(whole, labels, strict=True)
    ]
    return Names(whole, years, places)


def means_among(stack: Stack) -> Array:
    """The models that are said to be means of others, and would count those a second time."""
    kinds = columns.optional_text(stack, "MatrixComposite")
    said = np.array([bool(_MEAN.search(text)) for text in names_of(stack, labels_in(stack)).whole])
    means: Array = said | kinds.isin(["Mean", "Pooled"]).to_numpy(bool)
    if (~means).sum() > 1 or means.sum() == 1:
        return means
    # Means of sites, without their years, can be compared, but not with a mean of several sites.
    places = [
        {part.strip() for part in plain(text).split(";")}
        for text in columns.optional_text(stack, "MatrixPopulation")
    ]
    return np.array([any(other < own for other in places) for own in places])
