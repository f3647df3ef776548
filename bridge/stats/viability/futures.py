"""Simulating one block of runs."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.rounding import above_one
from bridge.stack.variables import Array
from bridge.stats.engine.random import Block
from bridge.stats.stochastic.source import Draw, Source
from bridge.stats.viability.density import Crowding
from bridge.stats.viability.individuals import Chance
from bridge.stats.viability.rules import Rules

# The square of an abundance, summed over runs, must still be a float.
_LARGEST = 1e140


class Outcome(NamedTuple):
    """`abundance` is (time, run). `by_stage` and `harvested` are (time, stage) sums over runs."""

    abundance: Array
    final: Array
    by_stage: Array
    harvested: Array
    excess_survival: bool


@dataclass(frozen=True)
class Futures:
    """A step is: projection, catastrophes, harvest, stocking, the ceiling, and then the census."""

    source: Source
    initial: Array
    steps: int
    counted: Array
    demographic: bool
    birth_variance: Array | str | None
    crowding: Crowding | None
    catastrophes: list[tuple[float, Array]]
    harvest_rate: Array | None
    harvest: Array | None
    stocking: Array | None
    rules: Rules | None = None

    def __call__(self, block: Block) -> Outcome:
        # Separate streams give scenarios with the same seed the same weather and catastrophes.
        weather, disasters, fates = (
            np.random.default_rng(seed) for seed in block.generator().integers(2**63, size=(3, 4))
        )
        chance, everyone, above = Chance(fates), np.ones(block.size), False
        x = np.tile(self.initial, (block.size, 1))
        abundance = np.empty((self.steps + 1, block.size))
        by_stage, harvested = np.zeros((2, self.steps + 1, len(self.initial)))
        abundance[0], by_stage[0] = x @ self.counted, everyone @ x
        past: list[Array] = []
        for step, draw in enumerate(islice(self.source.draws(weather, block.size), self.steps)):
            if self.rules:
                past.append(self.rules.abundances(x))
            x, excess = self._projected(draw, x, abundance[step], past, chance)
            above |= excess
            for probability, left in self.catastrophes:
                hit = disasters.random(block.size) < probability
                x[hit] = self._scaled(x[hit], left, chance)
            if self.harvest_rate is not None or self.harvest is not None:
                taken = self._taken(x, step, chance)
                x, harvested[step + 1] = x - taken, everyone @ taken
            if self.stocking is not None:
                x += self.stocking[step]
            if self.crowding and self.crowding.form == "ceiling":
                self._cap(x, self.crowding.capacity, chance)
            abundance[step + 1], by_stage[step + 1] = x @ self.counted, everyone @ x
            if not by_stage[step + 1].max() < _LARGEST:
                raise BridgeError(
                    f"The population passes {_LARGEST:g} at step {step + 1}. Use fewer steps or "
                    "a capacity."
                )
        return Outcome(abundance, x, by_stage, harvested, above)

    def _projected(
        self, draw: Draw, x: Array, abundance: Array, past: list[Array], chance: Chance
    ) -> tuple[Array, bool]:
        smooth = self.crowding if self.crowding and self.crowding.form != "ceiling" else None
        survival, reproduction = smooth.factors(abundance) if smooth else (1.0, 1.0)
        if self.demographic:
            if isinstance(self.birth_variance, str) and draw.tables["R"].values.max() > 1:
                raise BridgeError('birth_variance="single" needs fecundities of at most 1.')
            if self.rules:
                return self._by_rules(self.rules, draw, x, self.rules.delayed(past), chance)
            alive, excess = chance.survivors(draw, x, survival)
            born = chance.births(draw, x, self.birth_variance)
            return alive + (chance.binomial(born, reproduction) if smooth else born), excess
        # Rates that are drawn one by one can add up to more than their means do.
        drawn = draw.index is None and "U" in draw.tables
        excess = drawn and bool(above_one(draw.tables["U"].values).any())
        if self.rules:
            return self.rules.step(draw.times, x, self.rules.delayed(past)), excess
        if smooth is None:
            return draw.times("A", x), excess
        if smooth.crowded == "all":
            return survival * draw.times("A", x), excess
        return survival * draw.times("U", x) + reproduction * draw.times("R", x), excess

    def _by_rules(
        self, rules: Rules, draw: Draw, x: Array, factors: Array, chance: Chance
    ) -> tuple[Array, bool]:
        after, excess = chance.survivors(draw, x, partial(rules.at, "U", factors))
        for parents, by_row in rules.blocks("R", factors):
            if self.birth_variance is None:
                after += chance.poisson(by_row * draw.times("R", x * parents))
            else:
                born = chance.births(draw, x * parents, self.birth_variance)
                after += chance.scaled(born, by_row)
        return after, excess

    def _scaled(self, x: Array, factor: Array, chance: Chance) -> Array:
        return chance.scaled(x, factor) if self.demographic else x * factor

    def _taken(self, x: Array, step: int, chance: Chance) -> Array:
        taken = 0 if self.harvest is None else self.harvest[step]
        if self.harvest_rate is not None:
            taken = taken + self._scaled(x, self.harvest_rate[step], chance)
        return np.minimum(taken, x)

    def _cap(self, x: Array, capacity: float, chance: Chance) -> None:
        """Scale every stage down, in place, until those counted number `capacity`."""
        total, capacity = x @ self.counted, np.floor(capacity) if self.demographic else capacity
        over = np.flatnonzero(total > capacity)
        x[over] *= capacity / total[over, None]
        if self.demographic:
            counted_first = np.ix_(over, np.argsort(-self.counted, kind="stable"))
            x[counted_first] = chance.rounded(x[counted_first])
