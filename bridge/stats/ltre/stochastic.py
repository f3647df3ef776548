"""Decompositions of a difference in log λs between two populations, each a set of environments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.stochastic import long_run
from bridge.stats.stochastic.growth import Estimate, of_fastest_class
from bridge.stats.stochastic.order import Order
from bridge.stats.stochastic.sensitivity import simulated
from bridge.stats.stochastic.sets import Subject
from bridge.stats.stochastic.source import Chosen

Parts = dict[str, Array]


@dataclass(frozen=True)
class Population:
    """(k, n, n) environments. All populations share one seed, and so the same run of years."""

    A: Array
    order: Order
    subject: Subject
    steps: int
    seed: np.random.SeedSequence
    ddof: int

    @cached_property
    def source(self) -> Chosen:
        return Chosen({"A": self.A}, self.order)

    @cached_property
    def growth(self) -> Estimate:
        found = of_fastest_class(self.subject, self.source, self.steps, self.seed, None)
        self.subject.undefined("vanishing", found.value == -np.inf)
        if found.note:
            self.subject.note(found.note)
        return found

    @cached_property
    def by_environment(self) -> Array:
        """∂ log λs by each cell of each environment."""
        found = simulated(self.subject, self.source, self.steps, self.seed, None, apart=True)
        return found[: len(self.A)]

    @cached_property
    def by_moment(self) -> Array:
        """Each cell's sensitivity, and the elasticity to its deviations."""
        each, total = self.by_environment, self.by_environment.sum(axis=0)
        of_sd = np.where(self.sd > 0, ((self.A - self.mean) * each).sum(axis=0), 0)
        return np.array([total, of_sd])

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Counting from one environment keeps a cell that never varies exactly as it is."""
        shares = self.order.shares
        first = self.A[shares.argmax()]
        shift = np.tensordot(shares, self.A - first, 1)
        deviations = (self.A - first - shift) * np.sqrt(shares)[:, None, None]
        # Averaging over populations can leave rounding in a cell that is constant.
        deviations[:, np.abs(deviations).max(axis=0) <= 1e-14 * first] = 0
        return first + shift, deviations

    @property
    def mean(self) -> Array:
        return self._moments[0]

    @cached_property
    def sd(self) -> Array:
        squares = (self._moments[1] ** 2).sum(axis=0)
        return np.sqrt(squares / (1 - self.ddof * (self.order.shares**2).sum() or 1))

    @cached_property
    def scores(self) -> Array:
        """(k, cells), whose products are the correlations; 0 for a cell that does not vary."""
        deviations = self._moments[1].reshape(len(self.A), -1)
        return _ratio(deviations, np.linalg.norm(deviations, axis=0))

    @cached_property
    def at_mean(self) -> tuple[float, Array]:
        """log λ of the mean matrix, and its derivatives."""
        found = long_run.dominant(self.mean)
        if found.fault:
            self.subject.undefined(found.fault)
        return np.log(found.root), np.outer(found.v, found.w) / found.root


def _ratio(above: Array, below: Array) -> Array:
    return np.where(below > 0, above / np.where(below > 0, below, 1), 0)


def _times(change: Array, slope: Array) -> Array:
    """A cell that does not change needs no derivative."""
    return np.where(change == 0, 0, change * slope)


def _in_proportion(own: Array, other: Array, elasticity: Array, otherwise: Array) -> Array:
    """e Δlog x, which has no value where one of the two is 0."""
    return np.where((own > 0) & (other > 0), _times(np.log(own / other), elasticity), otherwise)


def _of_means(own: Population, other: Population, slope: Array, midpoint: bool) -> Array:
    """Differences of logarithms, as published, go far astray where one mean is nearly 0."""
    linear = _times(own.mean - other.mean, slope)
    return linear if midpoint else _in_proportion(own.mean, other.mean, slope * other.mean, linear)


def _effect(own: Population, other: Population) -> Parts:
    """The error is as if the two were independent. In the same years it is smaller."""
    error = 0.0 if own is other else np.hypot(own.growth.error, other.growth.error)
    return {
        "effect": np.array(own.growth.value - other.growth.value),
        "effect_error": np.array(error),
    }


def by_environment(own: Population, other: Population, midpoint: bool) -> Parts:
    """Caswell (2010): the rates in each environment, and how often the environments come."""

    def mixed(A: Array, order: Order) -> Population:
        return Population(A, order, own.subject, own.steps, own.seed, 0)

    alike = all(
        np.array_equal(np.asarray(getattr(own.order, name)), np.asarray(getattr(other.order, name)))
        for name in ("shares", "transitions")
    )
    orders = [other.order] if alike or not midpoint else [other.order, own.order]
    bases = [mixed((own.A + other.A) / 2, order) for order in orders] if midpoint else [other]
    cells = _times(own.A - other.A, np.mean([base.by_environment for base in bases], axis=0))
    frequency = 0.0
    if not alike:
        # Kitagawa's rule: the change of order, averaged over the two sets of rates.
        frequency = mixed(other.A, own.order).growth.value - other.growth.value
        if midpoint:
            second = own.growth.value - mixed(own.A, other.order).growth.value
            frequency = (frequency + second) / 2
    return {
        **_effect(own, other),
        "contribution": cells.sum(axis=0),
        "environment_contribution": cells,
        "frequency_effect": np.array(frequency),
    }


def by_moments(own: Population, other: Population, midpoint: bool) -> Parts:
    """Davison et al. (2010): each cell's mean and standard deviation."""
    sensitivity, of_sd = other.by_moment
    if midpoint:
        means = _of_means(own, other, (sensitivity + own.by_moment[0]) / 2, midpoint)
        slope = (_ratio(of_sd, other.sd) + _ratio(own.by_moment[1], own.sd)) / 2
        sds = _times(own.sd - other.sd, slope)
    else:
        means = _of_means(own, other, sensitivity, midpoint)
        # The effect of a small variance goes with its size, so all of it is half its elasticity.
        whole = -of_sd / 2
        if (new := (other.sd == 0) & (own.sd > 0)).any():
            whole = np.where(new, own.by_moment[1] / 2, whole)
        sds = _in_proportion(own.sd, other.sd, of_sd, whole)
    return {
        **_effect(own, other),
        "contribution": means + sds,
        "contribution_mean": means,
        "contribution_sd": sds,
    }


def small_noise(own: Population, other: Population, midpoint: bool) -> Parts:
    """Davison et al. (2013, 2019): log λs ≈ log λ − ½ Σ e e c c ρ, over pairs of cells.

    Each factor's change is weighed by the means of the others. A pair counts half for each cell.
    """
    both = own, other
    slopes = [each.at_mean[1] for each in both]
    e = [(slope * each.mean).ravel() for slope, each in zip(slopes, both, strict=True)]
    c = [_ratio(each.sd, each.mean).ravel() for each in both]
    means = _of_means(own, other, (slopes[0] + slopes[1]) / 2 if midpoint else slopes[1], midpoint)
    # Row sums of −½ e e c c ρ, with each of the three factors from either population.
    terms = np.empty((2, 2, 2, *means.shape))
    for i, j, k in product(range(2), repeat=3):
        x, Z = e[i] * c[j], both[k].scores
        terms[i, j, k] = (-x * (Z @ x @ Z) / 2).reshape(means.shape)
    # The change in e e is weighed by the mean of c c ρ, and that product is split in turn.
    covariance = (terms[0] + terms[1]) / 2
    parts = {
        "contribution_mean": means,
        "contribution_elasticity": np.einsum("jj...->...", terms[0] - terms[1]) / 2,
        "contribution_cv": (covariance[0] - covariance[1]).mean(axis=0),
        "contribution_correlation": (covariance[:, 0] - covariance[:, 1]).mean(axis=0),
    }
    effect = own.at_mean[0] - other.at_mean[0] + (terms[0, 0, 0] - terms[1, 1, 1]).sum()
    return {"effect": np.array(effect), "contribution": np.sum([*parts.values()], axis=0), **parts}


METHODS: dict[str, Callable[[Population, Population, bool], Parts]] = {
    "classical": by_environment,
    "moments": by_moments,
    "small_noise": small_noise,
}
