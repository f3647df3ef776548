"""What the rates make of an individual in one step: its next stage, and its offspring."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bridge.errors import BridgeError, listed, warn
from bridge.estimate.rates.models.growth import Grid
from bridge.estimate.rates.models.roles import GROWTH, JUVENILE, OFFSPRING_SIZE, Rates, title
from bridge.estimate.rates.terms import Data
from bridge.stack.variables import Array

# Each rate that chooses between two kinds of stage, in order, and the status that it gives.
_CHOICES = {"maturation": "mature", "observation": "observable", "reproduction": "reproductive"}


@dataclass(frozen=True)
class Classes:
    """The stages as arrays. Sizes and their limits are (stages, sizes)."""

    names: Array
    size: Array
    low: Array
    high: Array
    # Those of `Stages`, and "governed" for the stages whose fates the rates give.
    status: Mapping[str, Array]
    upper: bool  # whether a class includes its upper limit, or else its lower


class Step(NamedTuple):
    """For each state: by stage its chances and offspring, and the survivors that grow outside."""

    fates: Array
    offspring: Array
    outside: Array
    offspring_outside: Array


class Kernel:
    def __init__(self, classes: Classes, now: Array, keep: bool) -> None:
        """`now` is the stage of each state, which may also have a past or an age."""
        self.classes, self.now, self.keep = classes, now, keep
        self._grids: dict[tuple[bytes, int], Grid] = {}

    def __call__(self, rates: Rates, data: Data, *, check: bool = True) -> Step:
        """`data` has a column (states, 1) or one value for each variable."""
        status, shape = self.classes.status, (len(self.now), len(self.classes.names))
        step = Step(np.zeros(shape), np.zeros(shape), np.zeros(shape[0]), np.zeros(shape[0]))
        followed, mature = status["governed"][self.now], status["mature"][self.now]
        has_young = any(role.startswith(JUVENILE) for role, _ in rates)
        for rows, is_mature in ((followed & mature, True), (followed & ~mature, False)):
            if rows.any():
                own = _Individuals(self, rates, data, rows, check)
                own.prefix = JUVENILE * (has_young and not is_mature)
                step.fates[rows], step.outside[rows] = self._fates(own, is_mature)
        if (rows := status["reproductive"][self.now]).any():
            own = _Individuals(self, rates, data, rows, check)
            step.offspring[rows], step.offspring_outside[rows] = self._offspring(own)
        return step

    def _fates(self, own: "_Individuals", is_mature: bool) -> tuple[Array, Array]:
        status = self.classes.status
        if (survival := own.value("survival")) is None:
            raise BridgeError("There are juvenile rates, but no juvenile_survival. Give it too.")
        reachable = status["followed"] & status["mature"] if is_mature else status["followed"]
        branches = [(survival, reachable, "")]
        for role, name in _CHOICES.items():
            chance = None if role == "maturation" and is_mature else own.value(role)
            if chance is None and role == "maturation" and (reachable & status["mature"]).any():
                chance = np.ones(1)
            if chance is None:
                continue
            split = []
            for share, among, path in branches:
                if role == "reproduction" and ("not mature" in path or "not observable" in path):
                    split.append((share, among, path))
                else:
                    split.append((share * chance, among & status[name], f"{path}, {name}"))
                    split.append(
                        (share * (1 - chance), among & ~status[name], f"{path}, not {name}")
                    )
            branches = split
        fates, outside = np.zeros((own.count, len(reachable))), np.zeros(own.count)
        for share, among, path in branches:
            if not share.any() or (not among.any() and not own.check):
                continue
            if not among.any():
                raise BridgeError(
                    f"By the {own.prefix[:-1] or 'given'} rates some survivors become {path[2:]}, "
                    "but no stage in the census is. Add one, or leave out the rate that leads "
                    "there."
                )
            sized = among & ~np.isnan(self.classes.low).all(axis=1)
            grows = sized.any() and own.sizes(GROWTH) and "not observable" not in path
            if among.sum() == 1 and not grows:
                fates[:, among] += share[:, None]
                continue
            among = sized if sized.any() else among
            shares, beyond = self._spread(own, GROWTH, among)
            fates[:, among] += share[:, None] * shares
            outside += share * beyond
        return fates, outside

    def _offspring(self, own: "_Individuals") -> tuple[Array, Array]:
        names, status = self.classes.names, self.classes.status
        born, outside = np.zeros((own.count, len(names))), np.zeros(own.count)
        if (fecundity := own.value("fecundity")) is None:
            return born, outside
        shares = [part for role, part in own.rates if role == "offspring"]
        for stage in shares:
            born[:, names == stage] = own.value("offspring", stage)[:, None]
        settled = 1.0 if (given := own.value("establishment")) is None else given[:, None]
        if own.sizes(OFFSPRING_SIZE):
            sized, outside = self._spread(own, OFFSPRING_SIZE, among := self._for_offspring())
            born[:, among] += settled * sized
            outside = outside * np.ravel(settled) * fecundity
        else:
            born = (born if shares else born + status["entry"]) * settled
        return born * fecundity[:, None], outside

    def _for_offspring(self) -> Array:
        """The classes of sizes that newcomers join: the vegetative ones where sizes come twice."""
        classes, status = self.classes, self.classes.status
        among = status["followed"] & status["observable"] & ~np.isnan(classes.low).all(axis=1)
        if (among & status["entry"]).sum() > 1:
            return among & status["entry"]
        _, size = np.unique(classes.low, axis=0, return_inverse=True)
        return among & ~(
            status["reproductive"] & np.isin(size, size[among & ~status["reproductive"]])
        )

    def _spread(
        self, own: "_Individuals", roles: tuple[str, ...], among: Array
    ) -> tuple[Array, Array]:
        classes, rates = self.classes, own.sizes(roles)
        if not rates or len(rates) > classes.low.shape[1]:
            raise BridgeError(
                f"To choose among {listed(classes.names[among], 4)}, the stages need sizes, and "
                "each size a rate: "
                f"{listed(own.prefix + role for role in roles[: max(classes.low.shape[1], 1)])}."
            )
        if (key := (among.tobytes(), len(rates))) not in self._grids:
            low, high = classes.low[among, : len(rates)], classes.high[among, : len(rates)]
            # For counts, a class of one size holds that count.
            half = (
                (low == high) * np.array([bool(r._family and r._family.counts) for r in rates]) / 2
            )
            self._grids[key] = Grid(classes.names[among], low - half, high + half, classes.upper)
        shares, outside = self._grids[key].shares(rates, own.data, own.count, self.keep)
        own.refuse(np.isnan(outside), own.prefix + roles[0], "is undefined")
        return shares, outside


class _Individuals:
    """The rates of some states."""

    prefix = ""

    def __init__(self, kernel: Kernel, rates: Rates, data: Data, rows: Array, check: bool) -> None:
        self.rates, self.check, self.count = rates, check, int(rows.sum())
        self.names = kernel.classes.names[kernel.now[rows]]
        self.data = {name: v[rows] if np.ndim(v) else v for name, v in data.items()}

    def sizes(self, roles: tuple[str, ...]) -> list[Any]:
        found = [self.rates.get((self.prefix + role, "")) for role in roles]
        if None in found[: sum(rate is not None for rate in found)]:
            raise BridgeError(f"Give the rates of the sizes in order: {listed(roles)}.")
        return [rate for rate in found if rate]

    def value(self, role: str, part: str | None = None) -> Any:
        """The product of the role's rates for each state, or None if it has none."""
        factors = []
        for key, rate in self.rates.items():
            if key[0] != self.prefix + role or part not in (None, key[1]):
                continue
            mean = np.broadcast_to(rate._expected(self.data), (self.count, 1))[:, 0]
            self.refuse(~np.isfinite(mean), title(key), "is undefined")
            if role in ("survival", *_CHOICES):
                self.refuse((mean < 0) | (mean > 1), title(key), "is not between 0 and 1")
            elif self.check and (mean < 0).any():
                warn(
                    f"{title(key)} is negative for "
                    f"{listed(dict.fromkeys(self.names[mean < 0]), 4)}, and counts as 0."
                )
            factors.append(np.maximum(mean, 0))
        return math.prod(factors) if factors else None

    def refuse(self, bad: Array, rate: str, fault: str) -> None:
        if self.check and bad.any():
            raise BridgeError(
                f"{rate} {fault} for {listed(dict.fromkeys(self.names[bad]), 4)}. Check that "
                "they have a size for which it holds (0 has no logarithm), or give their fates "
                "in known."
            )
