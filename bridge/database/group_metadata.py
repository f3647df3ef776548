"""One row of metadata for each group of models."""

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.stack.variables import Array


def group_metadata(metadata: pd.DataFrame, group: Array, survival: Array | None) -> pd.DataFrame:
    """The value that a group shares, or else all of its values as text, joined by "; ".

    `survival` is the largest column sum of each group's new U.
    """
    first, count = np.unique(group, return_index=True, return_counts=True)[1:]
    table = metadata.iloc[first].reset_index(drop=True)
    for position, (name, values) in enumerate(metadata.items()):
        if name in ("Lat", "Lon"):
            table.isetitem(position, _mean_place(columns.numbers(values), group, name == "Lon"))
        elif name == "SurvivalIssue" and survival is not None:
            published = columns.numbers(table.iloc[:, position])
            table.isetitem(position, np.where(count > 1, survival, published))
        elif name == "MatrixComposite":
            own = columns.exact_text(table.iloc[:, position])
            table.isetitem(position, own.mask(count > 1, "Collapsed"))
        elif (joined := _joined(values, group)) is not None:
            table.isetitem(position, joined)
    table["n_models"] = count
    return table


def _mean_place(degrees: Array, group: Array, wraps: bool) -> Array:
    values = pd.Series(degrees)
    if wraps:
        # Sites on both sides of the 180th meridian are neighbours.
        by_group = values.groupby(group)
        far = by_group.transform("max") - by_group.transform("min") > 180
        mean = values.mask(far & (values < 0), values + 360).groupby(group).mean()
        return mean.mask(far.groupby(group).any() & (mean > 180), mean - 360).to_numpy()
    return values.groupby(group).mean().to_numpy()


def _joined(values: pd.Series, group: Array) -> pd.Series | None:
    """None if no group has two values, so that the column keeps its type."""
    distinct = pd.DataFrame({"group": group, "word": columns.exact_text(values)}).drop_duplicates()
    several = distinct["group"].duplicated(keep=False)
    if not several.any():
        return None
    words: dict[int, list[str]] = {}
    mixed = distinct[several].fillna({"word": "NA"})
    for number, word in zip(mixed["group"].tolist(), mixed["word"].tolist(), strict=True):
        words.setdefault(number, []).append(word)
    joined = distinct.drop_duplicates("group").set_index("group")["word"].sort_index()
    joined.loc[list(words)] = ["; ".join(own) for own in words.values()]
    return joined.reset_index(drop=True)
