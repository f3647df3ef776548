"""Historical models, whose stages are pairs: the stage before and the stage now."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, listed
from bridge.estimate.codes import UNSEEN
from bridge.estimate.steps import NEW
from bridge.estimate.tally import Births, Sample, Tally
from bridge.stack.dense import as_dataset
from bridge.stack.described import described
from bridge.stack.stack import Stack
from bridge.stack.variables import Array
from bridge.stats.growth import growth_rate, stable_stage
from bridge.stats.sensitivity import elasticity

# The names of the pairs carry their meaning through Stacks and files.
_JOINT, _NEW = " then ", "new"


class Pairs:
    """The pairs that some individual passed through, and a new one for each stage of offspring."""

    def __init__(self, steps: pd.DataFrame, stages: list[str], born_into: list[int]) -> None:
        if clash := [name for name in stages if _JOINT in name or name == _NEW]:
            raise BridgeError(
                f"Rename the stages {listed(clash)}: pairs are named with those words."
            )
        n = len(stages)
        # By the stage now and the stage before, where place 0 is for the new.
        exists = np.zeros((n, n + 1), bool)
        moves = steps[steps["fate"] >= 0]
        exists[moves["fate"], moves["stage"] + 1] = True
        exists[born_into, 0] = True
        self.places = np.where(exists, exists.cumsum().reshape(n, n + 1) - 1, UNSEEN)
        self.now, before = np.nonzero(exists)
        self.before = before - 1
        self.names = [
            f"{stages[j] if j >= 0 else _NEW}{_JOINT}{stages[i]}"
            for i, j in zip(self.now, self.before, strict=True)
        ]
        if not self.names:
            raise BridgeError("No one survived a step, so there are no histories.")

    def sample(
        self,
        ordinary: Sample,
        fate: Array,
        previous: Array,
        born: Array,
        kinds: list[Births],
        fill: bool,
    ) -> Sample:
        """The historical model from the steps of an ordinary one."""
        n, stage, spread = len(self.names), ordinary.strata, self._spread()
        pair = self._of(previous, stage)
        kinds = [replace(kind, target=self.places[kind.target[self.now], 0]) for kind in kinds]
        return Sample(
            Tally(pair, self._after(stage, fate), born, kinds, n, ordinary.repeats),
            ordinary.repeats,
            np.where(pair >= 0, pair, n + stage),
            np.full((3, n, n), np.nan),
            np.append(ordinary.unknown, False)[spread],
            (ordinary, spread, self.now) if fill else None,
        )

    def _of(self, previous: Array, stage: Array) -> Array:
        """The pair of each individual; negative if its past is unknown."""
        found = self.places[stage, np.where(previous == NEW, 0, np.maximum(previous + 1, 0))]
        return np.where(previous == UNSEEN, UNSEEN, found)

    def _after(self, stage: Array, fate: Array) -> Array:
        return np.where(fate >= 0, self.places[np.maximum(fate, 0), stage + 1], fate)

    def _spread(self) -> Array:
        """For each historical cell of U, F and C, its place in the flat ordinary ones, or -1."""
        n = len(self.places)
        cell = self.now[:, None] * n + self.now
        moved, born = self.before[:, None] == self.now, self.before[:, None] < 0
        return np.stack([np.where(born if k else moved, k * n * n + cell, -1) for k in range(3)])


def sum_history(models: Any) -> xr.Dataset:
    """λ of historical models, with their stable stage and elasticities by ordinary stage.

    The models come from `Census(..., history=...)`. Each pair counts for its present stage, so
    both results still sum to 1.

    >>> pairs = ["new then a", "a then a"]
    >>> sum_history(model([[1, 1], [0.5, 0.5]], stages=pairs))["stable_stage"].values.round(6)
    array([1.])
    """
    data = as_dataset(described(models) if isinstance(models, Stack) else models)
    names = [str(name).partition(_JOINT)[2] for name in data["from_stage"].values]
    if not all(names):
        raise BridgeError(
            f"The stages of a historical model are named as in 'small{_JOINT}large'. "
            "Build one with bridge.Census(..., history='raw')."
        )
    codes, stages = pd.factorize(np.array(names, object))

    def summed(values: xr.DataArray, dim: str) -> xr.DataArray:
        members = np.eye(len(stages))[codes]
        by_pair = values.drop_vars(dim).rename({dim: "pair"})
        return by_pair.dot(xr.DataArray(members, {dim: stages}, ("pair", dim)), dim="pair")

    return xr.Dataset(
        {
            "growth_rate": growth_rate(data),
            "stable_stage": summed(stable_stage(data), "stage"),
            "elasticity": summed(summed(elasticity(data), "to_stage"), "from_stage"),
        }
    )
