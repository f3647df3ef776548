"""Which model each value of a result belongs to.

Row numbers and repeated labels name a model only within one Stack. So the results of such a Stack
carry its `origin`, a few checksums that tell it from a sorted copy, a subset or a stranger.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, listed
from bridge.stack.align import key
from bridge.stack.facts import RESTATED, column
from bridge.stack.layout import starts
from bridge.stack.sparse import SparseArray
from bridge.stack.variables import Array

Origin: TypeAlias = dict[str, Any]

# In the encoding of the `model` coordinate, which follows a result about and enters no file.
ORIGIN = "origin"
_COLUMNS = 8  # enough to tell models apart, and quick on a whole database
_REMEDY = (
    "Give the Stack that the result came from, or give the models lasting labels before you sort "
    "or choose among them: models = models.label(), or .label(column)."
)


def origin_from(A: Array, cells: Array, metadata: pd.DataFrame, *, numbered: bool) -> Origin:
    """Checksums of the flat matrices, in order and in any order, and of some metadata."""
    if isinstance(A, SparseArray):  # the same sums: the weights of k cells add up to k * k
        stored = A.cells
        owners, within = stored.located()
        rest = _folded(stored.fill)
        each = rest * cells.astype(np.uint64) ** 2
        np.add.at(each, owners, (_folded(stored.values) - rest[owners]) * _weights(within))
    else:
        first = starts(cells)
        terms = _folded(A) * _weights(np.arange(len(A)) - np.repeat(first, cells))
        each = np.add.reduceat(terms, first) if len(A) else terms
    names = [name for name in metadata.columns if name not in RESTATED][:_COLUMNS]
    return {
        "numbered": numbered,
        "count": len(cells),
        "ordered": zlib.crc32(each.tobytes()),
        "unordered": zlib.crc32(np.sort(each).tobytes()),
        "columns": {str(name): _checksum(column(metadata, name)) for name in names},
    }


def _folded(values: Array) -> Array:
    """Round numbers end in zeros, so the high bits are folded down."""
    bits = np.ascontiguousarray(values).view(np.uint64)
    return bits ^ (bits >> np.uint64(31))


def _weights(places: Array) -> Array:
    return 2 * places.astype(np.uint64) + np.uint64(1)


def _checksum(values: Any) -> int:
    return zlib.crc32(repr(values.tolist()).encode("utf-8", "replace"))


def origin_of(result: xr.DataArray | xr.Dataset) -> Origin | None:
    return result["model"].encoding.get(ORIGIN) if "model" in result.coords else None


def _same_models(theirs: Origin, ours: Origin) -> bool:
    if theirs["count"] != ours["count"] or theirs["unordered"] == ours["unordered"]:
        return theirs["ordered"] == ours["ordered"]
    # Other matrices may be the same models transformed, which keep their metadata.
    a, b = theirs["columns"], ours["columns"]
    shared = a.keys() & b.keys()
    return all(a[name] == b[name] for name in shared) and bool(shared or not (a and b))


@dataclass(frozen=True)
class Roster:
    """The models that a result is joined to."""

    labels: Array
    metadata: pd.DataFrame
    # The labels are only row numbers, which another Stack would give to other models.
    numbered: bool
    origin: Origin | None = None

    def places(self, labels: Any, origin: Origin | None, name: str) -> Array:
        """The position of the model of each label. A model that was left out of these has -1."""
        ours, theirs = _keys(self.labels), _keys(labels)
        if origin is not None and self.origin is not None:
            if not _same_models(origin, self.origin):
                raise BridgeError(
                    f"{name} is of other models, or of these in another order, and their labels "
                    f"do not tell them apart. {_REMEDY}"
                )
            if origin["numbered"]:
                rows = _keys(range(1, len(ours) + 1)).get_indexer(theirs)
                if (rows >= 0).all():
                    return rows
        if ours.equals(theirs):
            return np.arange(len(ours))
        own = column(self.metadata, "model")  # the labels of the Dataset that a Stack was made of
        if own is not None and not theirs.isin(ours).any() and theirs.isin(_keys(own)).any():
            return Roster(own.to_numpy(), self.metadata[[]], False).places(labels, None, name)
        repeated = ours.duplicated(keep=False)
        if (doubtful := theirs.isin(ours[repeated])).any():
            raise BridgeError(
                f"Several models are labelled {listed(np.asarray(labels)[doubtful][:1])}, so "
                f"{name} cannot be matched to them. Label them by a column that tells them apart, "
                "with models.label(column), and compute it again."
            )
        found = np.append(np.flatnonzero(~repeated), -1)[ours[~repeated].get_indexer(theirs)]
        extra, lacking = (found < 0).any(), not ours.isin(theirs).all()
        if self.numbered and (extra or lacking):
            raise BridgeError(
                f"{name} is labelled {listed(pd.unique(np.asarray(labels)), 5)}, but these "
                f"{len(ours):,} models are known only by their rows from 1. {_REMEDY}"
            )
        if extra and lacking:
            raise BridgeError(
                f"{name} has the models {listed(np.asarray(labels)[found < 0], 5)}, which are not "
                f"among these: {listed(self.labels, 5)}. {_REMEDY}"
            )
        return found


def _keys(labels: Iterable[Any]) -> pd.Index:
    codes, distinct = pd.factorize(pd.Index(labels).to_numpy(), use_na_sentinel=False)
    return pd.Index(np.array([key(label) for label in distinct], object)[codes], dtype=object)
