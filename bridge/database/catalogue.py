"""What a database holds: its species, its sources, and how it differs from another."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.database.groups import STUDY, ids
from bridge.stack import layout
from bridge.stack.stack import Stack, as_stack, labels_in, variables_of


def species_key(names: pd.Series) -> pd.Series:
    """Names without regard to case, spacing or underscores."""
    return columns.text(names).str.replace(r"[\s_]+", " ", regex=True).str.strip().str.casefold()


def find_species(stack: Stack, names: str | Iterable[str]) -> pd.DataFrame:
    """Whether each species is in the database, and with how many models.

    Case and underscores do not matter. `see_also` lists other accepted names under which it may
    stand: its subspecies, and species that an author called by this name.
    In R: `Rcompadre::cdb_check_species`.

    Rcompadre misses names that are written with an underscore.

    Parameters
    ----------
    names
        One species' name, or a list.

    Returns
    -------
    A table with a row for each name.

    >>> db = bridge.Stack([[[1]]], metadata={"SpeciesAccepted": ["Orcinus orca"]})
    >>> find_species(db, ["Orcinus_orca", "Ursus arctos"])["found"].tolist()
    [True, False]
    """
    stack = as_stack(stack)
    accepted = columns.text(columns.need(stack, "species"))
    known = pd.DataFrame(
        {
            "name": accepted,
            "accepted": species_key(accepted).fillna(""),
            "author": species_key(columns.optional_text(stack, "SpeciesAuthor")).fillna(""),
        }
    )
    counts = known.loc[accepted.notna(), "accepted"].value_counts()
    # Each name stands under its every beginning: genus, species, subspecies.
    related: dict[str, set[str]] = {}
    for name, own, author in known.dropna().drop_duplicates().itertuples(index=False):
        for words in (own.split(), author.split()):
            for start in {" ".join(words[: n + 1]) for n in range(len(words))} - {own}:
                related.setdefault(start, set()).add(name)
    asked = pd.Series(columns.names_of(names), dtype=columns.TEXT)
    keys = species_key(asked)
    models = keys.map(counts).fillna(0).astype(np.int64)
    others = ["; ".join(sorted(related.get(key, ()))) for key in keys]
    return pd.DataFrame(
        {"species": asked, "found": models > 0, "models": models, "see_also": others}
    )


def citations(stack: Stack) -> pd.DataFrame:
    """The studies behind these models, a row each, in order of authors and year.

    The databases give no titles: `citation` has the authors, year, journal and DOI or ISBN.

    Returns
    -------
    A table with a row for each study.

    >>> source = {"Authors": ["Brault; Caswell"], "YearPublication": [1993], "Journal": ["Ecology"]}
    >>> citations(bridge.Stack([[[1]]], metadata=source))["citation"].item()
    'Brault; Caswell (1993). Ecology.'
    """
    stack = as_stack(stack)
    group = ids(stack, "study")
    names = ("authors", "journal", "year", "doi_isbn")
    table = pd.DataFrame(
        {name: columns.optional_text(stack, own) for name, own in zip(names, STUDY, strict=True)}
    )
    table = table.groupby(group).first()
    for name, own in (("additional_sources", "AdditionalSource"), ("species", "species")):
        values = columns.optional_text(stack, own).groupby(group)
        table[name] = values.agg(lambda words: "; ".join(sorted(set(words.dropna()))))
    table["models"] = np.bincount(group)
    table.insert(0, "citation", [_citation(*row) for row in table[list(names)].to_numpy(object)])
    ordered = table.sort_values(["authors", "year"], key=lambda words: words.str.casefold())
    return ordered.reset_index(drop=True)


def _citation(*fields: Any) -> str:
    authors, journal, year, code = (None if pd.isna(field) else field for field in fields)
    parts = [f"{authors or 'Unknown authors'} ({year or 'no date'})."]
    if journal:
        parts.append(f"{journal.rstrip('.')}.")
    if code:
        parts.append(f"doi:{code}" if code.startswith("10.") else code)
    return " ".join(parts)


def compare_databases(first: Stack, second: Stack) -> pd.DataFrame:
    """The numbers of species, studies and models in two databases, and what only one holds.

    `only_first` and `only_second` list species, citations and model labels. Studies are matched
    by DOI, or else by citation. Models are matched by the cells of A, since ids and row numbers
    change between releases: a corrected matrix is in both lists.
    In R: `Rcompadre::cdb_compare`.

    Parameters
    ----------
    first, second
        The two databases, as Stacks.

    Returns
    -------
    A table with a row each for species, studies and models.

    >>> old, new = bridge.Stack([[[1]]]), bridge.Stack([[[1]], [[2]]])
    >>> compare_databases(old, new).loc["models"].tolist()
    [1, 2, [], [2]]
    """
    ours, theirs = (_contents(as_stack(stack)) for stack in (first, second))
    rows = {
        kind: {
            "first": len(ours[kind]),
            "second": len(theirs[kind]),
            "only_first": [name for key, name in ours[kind].items() if key not in theirs[kind]],
            "only_second": [name for key, name in theirs[kind].items() if key not in ours[kind]],
        }
        for kind in ours
        if kind in theirs
    }
    return pd.DataFrame(rows, dtype=object).T


def _contents(stack: Stack) -> dict[str, dict[Any, Any]]:
    """For each kind of thing, how to tell one from another and what to call it."""
    found: dict[str, dict[Any, Any]] = {}
    if (names := columns.find(stack, "species")) is not None:
        found["species"] = {name: name for name in sorted(columns.text(names).dropna())}
    if any(columns.find(stack, name) is not None for name in STUDY):
        studies = citations(stack)
        # The spelling of authors and journals is often corrected, so a DOI says more.
        codes = studies["doi_isbn"].str.casefold()
        is_own = codes.str.startswith("10.", na=False) & ~codes.duplicated(keep=False)
        keys = codes.where(is_own, studies["citation"])
        found["studies"] = dict(zip(keys, studies["citation"], strict=True))
    A = variables_of(stack)["A"]
    # One pattern of bits for NaN, and for zero; and the same cells, whether dense or sparse.
    cells = layout.stored(np.where(np.isnan(A), np.nan, A) + 0.0, stack.sizes)
    ends = np.cumsum(cells.counts)
    places, values = (np.split(part, ends) for part in (cells.located()[1], cells.values))
    copies: dict[Any, int] = {}
    found["models"] = {}
    for i, label in enumerate(labels_in(stack).tolist()):
        key = int(stack.sizes[i]), places[i].tobytes(), values[i].tobytes()
        copies[key] = copies.get(key, 0) + 1
        found["models"][key, copies[key]] = label
    return found
