"""From (rates, runs) values to (runs, n, n) matrices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.stack.align import is_numbering, labels_of
from bridge.stack.matrices import as_labelled, in_one_order, stage_index
from bridge.stack.variables import Array

_SHAPE = "build must return a square matrix, or a dict of them with U, F and perhaps C"


@dataclass(frozen=True)
class FromCells:
    """The rates are the cells of A that are not zero. U and R keep their shares of each."""

    cells: Array
    survival_share: Array | None

    def __call__(self, rates: Array) -> dict[str, Array]:
        A = np.zeros((rates.shape[1], *self.cells.shape))
        A[:, self.cells] = rates.T
        if self.survival_share is None:
            return {"A": A}
        return {"A": A, "U": A * self.survival_share, "R": A * (1 - self.survival_share)}


class FromFunction:
    """The user's function, called with all runs at once if that gives the same as one by one."""

    def __init__(
        self, build: Callable[[Any], Any], labels: pd.Index | None, trial: Array, stages: Any
    ) -> None:
        # Those given, or else those of the first labelled matrix that the function returns.
        self.stages = stages
        self._build, self._labels, self._together = build, labels, False
        singly = self(trial)
        self._together = True
        try:
            together = self(trial)
            self._together = all(
                together[name].shape == M.shape and np.allclose(together[name], M, 1e-12, 0)
                for name, M in singly.items()
            )
        except Exception:  # Whatever it was, the function works one run at a time.
            self._together = False

    def __call__(self, rates: Array) -> dict[str, Array]:
        if self._together:
            parts = self._parts(rates)
        else:
            each = [self._parts(column) for column in rates.T]
            parts = {name: np.array([one[name] for one in each]) for name in each[0]}
        for name, M in parts.items():
            if not (M.min() >= 0 and M.max() < np.inf):
                run, i, j = np.argwhere(~(np.isfinite(M) & (M >= 0)))[0]
                raise BridgeError(
                    f"build gave {name}[{i}, {j}] = {M[run, i, j]:g} for the rates "
                    f"{rates[:, run].round(4).tolist()}. Entries must be finite and not negative "
                    "for every value that the rates can take."
                )
        if "A" in parts:
            return parts
        R = parts["F"] + parts.get("C", 0)
        return {"A": parts["U"] + R, "U": parts["U"], "R": R}

    def _parts(self, rates: Array) -> dict[str, Array]:
        own = rates.copy()
        built = self._build(
            own if self._labels is None else dict(zip(self._labels, own, strict=True))
        )
        if isinstance(built, Mapping) and set(built) - {"C"} != {"U", "F"}:
            raise BridgeError(f"{_SHAPE}, not with {list(built)}.")
        named = built if isinstance(built, Mapping) else {"A": built}
        if labelled := {name: as_labelled(M, name) for name, M in named.items() if labels_of(M)}:
            labelled = in_one_order(labelled, self.stages)
            stages = stage_index(next(iter(labelled.values())))
            self.stages = None if is_numbering(stages) else stages
            named = {
                **named,
                **{n: np.moveaxis(M.values, (-2, -1), (0, 1)) for n, M in labelled.items()},
            }
        try:
            parts = {name: _matrices(rows, rates.shape[1:]) for name, rows in named.items()}
        except (TypeError, ValueError) as error:
            raise BridgeError(f"{_SHAPE} ({error}).") from error
        if len({M.shape for M in parts.values()}) > 1:
            raise BridgeError(f"{_SHAPE}, all of one size.")
        return parts


def _matrices(rows: Any, runs: tuple[int, ...]) -> Array:
    """Rows of entries, each a number or a number for every run."""
    M = np.empty((len(rows), len(rows), *runs))
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise ValueError(f"it has {len(rows)} rows, and row {i} has {len(row)} entries")
        for j, entry in enumerate(row):
            M[i, j] = entry
    return np.moveaxis(M, (0, 1), (-2, -1))
