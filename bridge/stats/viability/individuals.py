"""Demographic stochasticity: whole individuals, each with a fate and offspring of its own.

Counts are (runs, n) floats that hold whole numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bridge.stack.rounding import above_one
from bridge.stack.variables import Array
from bridge.stats.stochastic.source import Draw

# Above this, chance is a millionth of the count, and NumPy's integers would soon overflow.
_MANY = 1e12


@dataclass(frozen=True)
class Chance:
    generator: np.random.Generator

    def poisson(self, mean: Array) -> Array:
        few = mean < _MANY
        return np.where(few, self.generator.poisson(np.where(few, mean, 0)), np.rint(mean))

    def binomial(self, count: Array, share: Array | float) -> Array:
        few = count < _MANY
        drawn = self.generator.binomial(np.where(few, count, 0).astype(np.int64), share)
        return np.where(few, drawn, np.rint(count * share))

    def scaled(self, count: Array, factor: Array) -> Array:
        """Each individual is kept with this chance. Above 1, each brings that many more."""
        kept = self.binomial(count, np.minimum(factor, 1))
        return kept + self.poisson(count * (factor - 1).clip(0)) if (factor > 1).any() else kept

    def rounded(self, amounts: Array) -> Array:
        """Whole numbers with these means, whose running totals are off by less than 1."""
        totals = amounts.cumsum(axis=1).round(9)
        return np.diff(np.floor(totals + self.generator.random((len(totals), 1))), prepend=0)

    def survivors(
        self, draw: Draw, x: Array, factor: Array | float | Callable[[Array, int], Array]
    ) -> tuple[Array, bool]:
        """One fate for each individual, and whether any chances had to be scaled down to 1.

        `factor` lowers them all, or gives the factors on some rows of a column.
        """
        after, excess = np.zeros_like(x), False
        for stage in np.flatnonzero(x.any(axis=0)).tolist():
            rows, chances = draw.column("U", stage)
            if callable(factor):
                chances = chances * factor(rows, stage)
            total = chances.sum(axis=1, keepdims=True)
            excess |= bool(above_one(chances[:, :, None]).any())
            chances = chances * (1 if callable(factor) else factor) / np.maximum(total, 1)
            fates = np.hstack([chances, (1 - chances.sum(axis=1, keepdims=True)).clip(0)])
            count = x[:, stage]
            drawn = self.generator.multinomial(
                np.where(count < _MANY, count, 0).astype(np.int64), fates
            )
            expected = np.rint(count[:, None] * chances)
            after[:, rows] += np.where(count[:, None] < _MANY, drawn[:, :-1], expected)
        return after, excess

    def births(self, draw: Draw, x: Array, variance: Array | str | None) -> Array:
        """Poisson, at most one each ("single"), or with this variance among parents."""
        if variance is None:
            return self.poisson(draw.times("R", x))
        born = np.zeros_like(x)
        for stage in np.flatnonzero(x.any(axis=0)).tolist():
            rows, mean = draw.column("R", stage)
            parents = x[:, stage, None]
            if isinstance(variance, str):
                born[:, rows] += self.binomial(parents, mean)
            else:
                ratio = variance[rows, stage] / np.where(mean > 0, mean, np.inf)
                born[:, rows] += self._dispersed(parents * mean, ratio)
        return born

    def _dispersed(self, mean: Array, ratio: Array) -> Array:
        """Counts whose variance is `ratio` times the mean: negative binomial, or binomial."""
        over, under = ratio > 1 + 1e-9, ratio < 1 - 1e-9
        scale, share = np.where(over, ratio - 1, 1), np.where(under, 1 - ratio, 1)
        rate = np.where(over, self.generator.gamma(mean / scale, scale), mean)
        trials = np.floor(mean / share + self.generator.random(mean.shape))
        return np.where(under, self.binomial(trials, share), self.poisson(rate))
