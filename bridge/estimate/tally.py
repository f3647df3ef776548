"""Steps as sums that can be taken again with other weights, as a bootstrap does."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.estimate.codes import UNSEEN
from bridge.estimate.sampled import per_head
from bridge.stack.variables import Array

_CELLS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Births:
    """One kind of offspring, in F (part 1) or C (part 2).

    `target[j]` is the stage in which those of a parent in stage j appear.
    """

    part: int
    target: Array
    anonymous: bool


class Tally:
    """The steps of one model, with equal steps taken together.

    `stage` is negative for steps that do not count. `born` has a column for each of `births`,
    and NaN in the rows that tell nothing of reproduction.
    """

    def __init__(
        self, stage: Array, fate: Array, born: Array, births: list[Births], n: int, repeats: Array
    ) -> None:
        from scipy.sparse import coo_array

        self.n = n
        parent = ~np.isnan(born).any(axis=1) if births else fate != UNSEEN
        # What each step adds to the counts behind U, F and C, the individuals and the parents.
        step, used = np.arange(len(stage)), stage >= 0
        entries: list[tuple[Any, Any, Any]] = [
            (fate >= 0, fate * n + stage, 1.0),
            (fate != UNSEEN, 3 * n * n + stage, 1.0),
            (parent, 3 * n * n + n + stage, 1.0),
        ]
        self.anonymous = []
        for kind, number in zip(births, born.T, strict=True):
            cells = (kind.part * n + kind.target) * n + np.arange(n)
            entries.append((parent & (number != 0), cells[stage], number))
            if kind.anonymous:
                self.anonymous.append((cells, (number * repeats)[parent].sum()))
        rows, columns, values = np.hstack(
            [
                np.array(np.broadcast_arrays(step, *entry))[:, mask & used]
                for mask, *entry in entries
            ]
        )
        rows, columns = rows.astype(int), columns.astype(int)
        self.design = coo_array((values, (rows, columns)), (len(step), 3 * n * n + 2 * n)).tocsr()

    def unpack(self, sums: Array) -> tuple[Array, Array]:
        """Counts (..., 3, n, n) and sample sizes (..., 2, n)."""
        n, leading = self.n, sums.shape[:-1]
        counts, sizes = sums[..., : 3 * n * n], sums[..., 3 * n * n :]
        return counts.reshape(*leading, 3, n, n), sizes.reshape(*leading, 2, n)


@dataclass(frozen=True)
class Sample:
    """All that gives one model."""

    tally: Tally
    repeats: Array  # how many steps each row of the tally stands for
    strata: Array
    fixed: Array  # (3, n, n) rates known from elsewhere, else NaN
    unknown: Array  # (3, n, n) mask of rates that the data cannot give
    # For a historical model: the ordinary one on the same rows, the place there of each cell,
    # and the present stage of each pair.
    fallback: "tuple[Sample, Array, Array] | None" = None

    def rates(self, weights: Array, luck: Array | None = None) -> tuple[Array, Array]:
        """Rates (k, 3, n, n) and sample sizes (k, 2, n) from weights (k, rows).

        `luck` (k, kinds) multiplies each kind of anonymous recruits.
        """
        sums = weights @ self.tally.design
        if luck is not None:
            for (cells, _), factor in zip(self.tally.anonymous, luck.T, strict=True):
                sums[:, cells] *= factor[:, None]
        counts, sizes = self.tally.unpack(sums)
        rates = np.where(self.unknown, np.nan, per_head(counts, sizes[:, [0, 1, 1]]))
        given = ~np.isnan(self.fixed)
        rates = np.where(given, self.fixed, rates)
        sizes = np.where(given[:2, 0], np.inf, sizes)
        if self.fallback is not None:
            ordinary, spread, now = self.fallback
            theirs, their_sizes = ordinary.rates(weights, luck)
            padded = np.concatenate([theirs.reshape(len(theirs), -1), 0 * weights[:, :1]], axis=1)
            rates = np.where(sizes[:, [0, 1, 1], None] == 0, padded[:, spread], rates)
            sizes = np.where(sizes == 0, their_sizes[..., now], sizes)
        return rates, sizes

    def bootstrap(self, count: int, by_stage: bool, rng: np.random.Generator) -> Array:
        """(count, 3, n, n) rates from steps drawn with replacement."""
        strata = self.strata if by_stage else np.zeros_like(self.strata)
        members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        recruits = np.array([total for _, total in self.tally.anonymous])
        parts, step = [], max(1, _CELLS_AT_ONCE // len(strata))
        for size in np.diff([*range(0, count, step), count]):
            weights = np.zeros((size, len(strata)))
            for rows in members:
                total = self.repeats[rows].sum()
                weights[:, rows] = rng.multinomial(total, self.repeats[rows] / total, size)
            # The number of recruits is itself a sample, which drawing parents does not repeat.
            luck = rng.poisson(recruits, (size, len(recruits))) / np.where(recruits, recruits, 1)
            parts.append(self.rates(weights, luck)[0])
        return np.concatenate(parts)


def draw(
    samples: list[Sample], by_stage: bool, models: slice, count: int, rng: np.random.Generator
) -> Array:
    return np.stack([sample.bootstrap(count, by_stage, rng) for sample in samples[models]])
