"""The stochastic design: sorting models into populations and their environments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, listed
from bridge.stack.align import Axis, key
from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.engine import random
from bridge.stats.engine.notes import Tally
from bridge.stats.ltre.sample import Sample
from bridge.stats.ltre.stochastic import METHODS, Parts, Population
from bridge.stats.stochastic.order import Order, order_of
from bridge.stats.stochastic.sets import Subject


@dataclass(frozen=True)
class Options:
    method: str
    midpoint: bool
    ddof: int
    weights: Any
    transitions: Any
    steps: int
    rng: random.Rng


def compared(
    sample: Sample,
    factors: pd.DataFrame,
    reference: Any,
    lined_up: Callable[[Any], Array],
    options: Options,
) -> xr.Dataset:
    """`lined_up` gives the (k, n, n) matrices of a reference that is not among the models."""
    names, paired = list(factors.columns), factors.shape[1] == 2
    external = reference is not None and not np.isscalar(reference)
    if len(names) > 2 or (paired and external):
        raise BridgeError(
            "A stochastic design takes by=[population, environment] with a population as the "
            "reference, or at most the population in by with models as the reference."
        )
    ordered = options.weights is not None or options.transitions is not None
    if not paired and (options.method == "classical" or reference is None or ordered):
        raise BridgeError(
            'Say which environments go together, as in by=["site", "year"]. Populations with '
            'different years can be compared with by="site", a reference, equal weights and '
            'method="moments" or "small_noise".'
        )
    codes, levels = np.zeros(sample.A.shape[-3], int), pd.Index([None])
    if names:
        codes, levels = pd.factorize(factors[names[0]])
    members = [np.flatnonzero(codes == i) for i in range(len(levels))]
    coords = {names[0]: np.asarray(levels)} if names else {}
    if paired:
        times, years = pd.factorize(factors[names[1]], sort=True)
        members = [own[np.argsort(times[own])] for own in members]
        _check_complete(names, levels, years, [times[own] for own in members])
        orders = [_order(Axis("environments", years), level, levels, options) for level in levels]
        coords |= {names[1]: np.asarray(years)} if options.method == "classical" else {}
    else:
        orders = [_even(len(own)) for own in members]
    chosen = _position(reference, levels) if reference is not None and not external else None
    outside, seed = lined_up(reference) if external else None, random.root_seed(options.rng)
    shape = sample.A.shape[:-3]
    tally, found = Tally(int(np.prod(shape)) * len(levels)), list[Parts]()

    def population(A: Array, order: Order) -> Population:
        subject = Subject(sample.coords["to_stage"])
        subject.undefined("missing", np.isnan(A[order.possible]).any())
        return Population(np.nan_to_num(A), order, subject, options.steps, seed, options.ddof)

    for at in np.ndindex(shape):
        sets = [sample.A[at][own] for own in members]
        each = [population(A, order) for A, order in zip(sets, orders, strict=True)]
        if outside is not None:
            other = population(outside, _even(len(outside)))
        elif chosen is not None:
            other = each[chosen]
        else:
            other = population(sets[0] + np.mean(sets - sets[0], axis=0), _average(orders))
        for own in each:
            with np.errstate(all="ignore"):
                parts = METHODS[options.method](own, other, options.midpoint)
            for subject in (own.subject, other.subject):
                tally.add(subject.notes, slice(len(found), len(found) + 1))
            lost = own.subject.lost or other.subject.lost
            found.append({k: np.where(lost, np.nan, v) + 0.0 for k, v in parts.items()})
    tally.warn("ltre")
    return _labelled(found, sample, names, (*shape, len(levels))).assign_coords(coords)


def _labelled(
    found: list[Parts], sample: Sample, names: list[str], shape: tuple[int, ...]
) -> xr.Dataset:
    dims, result = (*sample.outer, *names[:1]), xr.Dataset(coords=sample.coords)
    for name, like in found[0].items():
        values = np.reshape([parts[name] for parts in found], shape[: len(dims)] + like.shape)
        own = (*names[1:], *MATRIX_DIMS)[-like.ndim :] if like.ndim else ()
        result[name] = ((*dims, *own), values)
    cells = result["contribution"].sum(MATRIX_DIMS, skipna=False)
    result["explained"] = cells + result.get("frequency_effect", 0)
    return result[list(dict.fromkeys(["effect", "explained", *result]))]


def _check_complete(names: list[str], levels: pd.Index, years: pd.Index, had: list[Array]) -> None:
    for level, own in zip(levels, had, strict=True):
        if ((counts := np.bincount(own, minlength=len(years))) != 1).any():
            first = (counts != 1).argmax()
            raise BridgeError(
                f"{names[0]} {level} has {counts[first]} models for {names[1]} {years[first]}, "
                f"but needs one for each. Select those, or use by={names[0]!r} with a reference "
                'and method="moments" or "small_noise".'
            )


def _position(reference: Any, levels: pd.Index) -> int:
    if key(reference) not in (known := [key(level) for level in levels]):
        raise BridgeError(
            f"reference must be the models of a population, or a level of by "
            f"({listed(levels.dropna()) or 'none'}), not {reference!r}."
        )
    return known.index(key(reference))


def _even(count: int) -> Order:
    return Order(*np.full((2, count), 1 / count))


def _order(years: Axis, level: Any, levels: pd.Index, options: Options) -> Order:
    """Either option is for all populations, or a dict with its value for each."""

    def own(given: Any, name: str) -> Any:
        if not isinstance(given, Mapping) or all(map(np.isscalar, given.values())):
            return given
        if set(by_key := {key(k): v for k, v in given.items()}) != set(map(key, levels)):
            raise BridgeError(f"{name} by population must name each of {listed(levels)}.")
        return by_key[key(level)]

    return order_of(years, own(options.weights, "weights"), own(options.transitions, "transitions"))


def _average(orders: list[Order]) -> Order:
    """The reference's order: the populations' own if they share one."""
    first, axis = orders[0], Axis("environments", pd.RangeIndex(len(orders[0].shares)))
    name = "shares" if first.transitions is None else "transitions"
    values = np.array([getattr(order, name) for order in orders])
    if (values == values[0]).all():
        return first
    mean = values.mean(axis=0)
    return order_of(axis, mean) if name == "shares" else order_of(axis, transitions=mean)
