"""Summing up blocks of runs as they arrive, without keeping every trajectory."""

from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from bridge.stack.variables import Array
from bridge.stats.viability.futures import Outcome

# Abundances kept for the quantiles: 64 MB.
KEPT = 2**23
_CURVE_POINTS = 101
_Z = NormalDist().inv_cdf(0.975)


class Risks:
    def __init__(self, runs: int, steps: int, n: int, thresholds: Array, trajectories: int) -> None:
        self.runs, self.thresholds, self.trajectories = runs, thresholds, trajectories
        self.done, self.excess_survival = 0, False
        self.kept = np.zeros((steps + 1, min(runs, max(KEPT // (steps + 1), trajectories, 100))))
        self.below = np.zeros((thresholds.size, steps + 1))
        self.mean, self.squares = np.zeros((2, steps + 1))
        self.by_stage, self.harvested = np.zeros((2, steps + 1, n))
        self.minimum, self.maximum = np.zeros((2, runs))
        self.final = np.zeros((runs, n))

    def add(self, outcome: Outcome) -> None:
        abundance, size = outcome.abundance, len(outcome.final)
        here = slice(self.done, self.done + size)
        room = self.kept[:, here]
        room[:] = abundance[:, : room.shape[1]]
        lowest = np.full(size, np.inf)
        for time in range(1, len(abundance)):
            np.minimum(lowest, abundance[time], out=lowest)
            self.below[:, time] += [np.count_nonzero(lowest < t) for t in self.thresholds.flat]
        self.minimum[here], self.maximum[here] = lowest, abundance[1:].max(axis=0)
        self.final[here] = outcome.final
        self.by_stage += outcome.by_stage
        self.harvested += outcome.harvested
        self.excess_survival |= outcome.excess_survival
        self.done += size
        own = abundance.mean(axis=1)
        shift, apart = own - self.mean, abundance - own[:, None]
        self.mean += shift * (size / self.done)
        self.squares += np.einsum("tr,tr->t", apart, apart) + size * shift * (own - self.mean)

    def dataset(self, quantiles: Array) -> xr.Dataset:
        """The results. This sorts what was kept, so it comes last."""
        runs, times = self.runs, len(self.mean)
        trajectories = self.kept[:, : self.trajectories].T.copy()
        self.kept.sort(axis=1)
        lows, highs = np.sort(self.minimum), np.sort(self.maximum)
        points = np.linspace(0, runs - 1, min(runs, _CURVE_POINTS)).round().astype(int)
        by_time = ("threshold",) * self.thresholds.ndim + ("time",)
        below = self.below.reshape(*self.thresholds.shape, times)
        spread = runs - 1 or np.nan
        variables: dict[str, Any] = {
            **self._share("quasi_extinction", by_time, below),
            "mean": ("time", self.mean),
            "sd": ("time", np.sqrt(self.squares / spread)),
            "quantiles": (("quantile", "time"), _of_sorted(self.kept, quantiles).T),
            "stage_mean": (("time", "stage"), self.by_stage / runs),
            "harvested": (("time", "stage"), self.harvested / runs),
            "expected_minimum": lows.mean(),
            "expected_minimum_error": np.sqrt(lows.var() / spread),
            "decline_threshold": ("point", lows[points]),
            **self._share("decline", ("point",), lows.searchsorted(lows[points], "right")),
            "explosion_threshold": ("point", highs[points]),
            **self._share("explosion", ("point",), runs - highs.searchsorted(highs[points])),
            "minimum": ("run", self.minimum),
            "maximum": ("run", self.maximum),
            "final": (("run", "stage"), self.final),
            "trajectories": (("trajectory", "time"), trajectories),
        }
        coords = {"time": np.arange(times), "quantile": quantiles, "threshold": self.thresholds}
        return xr.Dataset(variables, coords, {"runs_in_quantiles": self.kept.shape[1]})

    def _share(self, name: str, dims: tuple[str, ...], count: Array) -> dict[str, Any]:
        """A share of the runs with Wilson's 95% interval, which has a width even at 0."""
        runs = self.runs
        centre = (count + _Z**2 / 2) / (runs + _Z**2)
        half = _Z * np.sqrt(count * (runs - count) / runs + _Z**2 / 4) / (runs + _Z**2)
        return {
            name: (dims, count / runs),
            f"{name}_lower": (dims, np.where(count == 0, 0, centre - half)),
            f"{name}_upper": (dims, np.where(count == runs, 1, centre + half)),
        }


def _of_sorted(rows: Array, quantiles: Array) -> Array:
    """NumPy's default quantiles. One sort is several times faster than its partitions."""
    place = quantiles * (rows.shape[1] - 1)
    low, high = rows[:, np.floor(place).astype(int)], rows[:, np.ceil(place).astype(int)]
    return low + (high - low) * (place % 1)
