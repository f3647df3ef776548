"""The metadata that say which model a row of results is about."""

import re
from typing import Any

import pandas as pd

from bridge.stack.facts import column, species
from bridge.stack.stack import Stack

# Columns that are there to name a model, and so are shown even where they tell none apart.
_NAMING = re.compile(
    r"(name|sheet|file|spp|site|pop|population|patch|plot|treatment|year|yr)(_?\d+)?"
    r"|Matrix(Population|Treatment|StartYear|EndYear)",
    re.IGNORECASE,
)
# In the databases these, sooner than the taxonomy or the source, tell a study's models apart.
_OF_A_MATRIX = re.compile(r"Matrix(Composite|Start|End|Captivity)|SpeciesAuthor|StudiedSex")
# Longer text is a description, and text in brackets is a vector.
_LABEL = re.compile(r"(?![\[{]|c\().{0,120}", re.DOTALL)
_ANY = re.compile(".*", re.DOTALL)
# The number of models in COMADRE 1.0.0.
_SMALLEST_RELEASE = 1625


def naming_columns(stack: Stack) -> dict[Any, pd.Series]:
    """Those made for naming, and then as many others as it takes to tell the models apart.

    None where `model` names the rows: by MatrixID, or by the row of a whole old release.
    """
    metadata = stack.metadata
    ids = column(metadata, "MatrixID")
    if (ids is not None and ids.notna().all()) or _is_whole_release(stack):
        return {}
    metadata = metadata.loc[:, ~metadata.columns.duplicated()]
    chosen = [n for n, c in metadata.items() if _NAMING.fullmatch(str(n)) and _is_label(c, _ANY)]
    names = species(metadata)
    keys = [metadata[name] for name in chosen] + ([] if names is None else [names.astype(str)])
    group = pd.Series(0, metadata.index)
    for key in keys:
        group = _divided(group, key)
    others = [name for name in metadata if name not in chosen]
    # A measurement differs between models too, but is the last thing to know them by.
    others.sort(key=lambda n: (not _OF_A_MATRIX.match(str(n)), _is_measured(metadata[n])))
    for name in others:
        if group.is_unique:
            break
        if _is_label(metadata[name]):
            finer = _divided(group, metadata[name])
            if finer.max() > group.max():
                group, chosen = finer, [*chosen, name]
    return {name: metadata[name] for name in metadata if name in chosen}


def _is_whole_release(stack: Stack) -> bool:
    """Not every release states its size, and then only its size tells it from an extract."""
    version = stack.version
    if "Version" not in version or "SpeciesAuthor" not in stack.metadata:
        return False
    return len(stack) >= _SMALLEST_RELEASE and bool(
        str(version.get("NumberMatrices", len(stack))) == str(len(stack))
    )


def _divided(group: pd.Series, key: pd.Series) -> pd.Series:
    codes = pd.factorize(key, use_na_sentinel=False)[0]
    return pd.Series(pd.factorize(group * len(group) + codes)[0], group.index)


def _is_measured(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool((values.dropna() % 1 != 0).any())


def _is_label(values: pd.Series, form: re.Pattern[str] = _LABEL) -> bool:
    known = values.dropna()
    if known.dtype.kind != "O":
        return not known.empty
    cells = known.tolist()
    if not all(map(pd.api.types.is_scalar, cells)):
        return False
    texts = set(map(str, cells))
    return bool(texts - {""}) and all(map(form.fullmatch, texts))
