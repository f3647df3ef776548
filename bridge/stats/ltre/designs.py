"""The designs, each from a Sample to a labelled Dataset."""

from collections.abc import Callable, Hashable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, warn
from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.ltre import classical, exact
from bridge.stats.ltre.classical import root
from bridge.stats.ltre.sample import Sample
from bridge.stats.perturbation.sensitivity import sensitivity

# The table of pairs grows with the fourth power of the number of stages.
_MAX_PAIRS = 2**24

Dims = tuple[Hashable, ...]


def fixed(
    sample: Sample,
    A: Array,
    reference: Array,
    dim: Hashable,
    baseline: str,
    order: Any,
    exactly: bool,
) -> xr.Dataset:
    """Each of the (*outer, k, n, n) `A` against the (*outer, 1, n, n) `reference`."""
    dims, effect = (*sample.outer, dim), root(A) - root(reference)
    if not exactly:
        return _result(sample, dims, effect, classical.difference(A, reference, baseline))
    base = (A + reference) / 2 if baseline == "midpoint" else reference

    def response(free: Array) -> Array:
        return root(np.where(free, A, base)) - root(np.where(free, reference, base))

    return _exact(sample, dims, effect, A - reference, order, response, copies=2)


def factorial(sample: Sample, A: Array, factors: list[str], baseline: str) -> xr.Dataset:
    """Main effects and interactions, from a matrix for each combination of levels."""
    axes = {name: len(sample.outer) + i for i, name in enumerate(factors)}
    grand = A.mean(axis=tuple(axes.values()), keepdims=True)
    found: dict[tuple[str, ...], tuple[Array, Array]] = {}
    results = []
    for size in range(1, len(factors) + 1):
        for term in combinations(factors, size):
            others = tuple(axis for name, axis in axes.items() if name not in term)
            mean = A.mean(axis=others, keepdims=True)
            effect, cells = root(mean) - root(grand), classical.difference(mean, grand, baseline)
            for lower, (lower_effect, lower_cells) in found.items():
                if set(lower) < set(term):
                    effect, cells = effect - lower_effect, cells - lower_cells
            found[term] = effect, cells
            dims = (*sample.outer, *term)
            result = _result(sample, dims, effect.squeeze(others), cells.squeeze(others))
            results.append(result.rename({v: f"{v}_{'_x_'.join(term)}" for v in result.data_vars}))
    return xr.merge(results, join="override", compat="override")


def random(sample: Sample, A: Array, ddof: int, order: Any, exactly: bool) -> xr.Dataset:
    """The variance of λ over the models."""
    if (k := A.shape[-3]) < 2:
        raise BridgeError("A random design needs at least two models.")
    dims, effect = sample.outer, _variance(root(A), ddof)
    if exactly:
        mean = A.mean(axis=-3, keepdims=True)

        def response(free: Array) -> Array:
            return _variance(root(np.where(free, A, mean)), ddof)

        return _exact(sample, dims, effect, classical.deviations(A), order, response, copies=1)
    x = classical.weighted_deviations(A)
    total = x.sum(axis=(-2, -1), keepdims=True)
    result = _result(sample, dims, effect, (x * total).sum(axis=-3) / (k - ddof))
    cells = _varying(classical.deviations(A))
    if len(cells) ** 2 * effect.size > _MAX_PAIRS:
        message = f"{len(cells):,} cells vary, too many to list by pairs: no pair_contribution."
        warn(message)
        return result
    varying = x.reshape(*x.shape[:-2], -1)[..., cells]
    pairs = varying.swapaxes(-2, -1) @ varying / (k - ddof)
    result["pair_contribution"] = ((*dims, "cell", "other_cell"), pairs)
    return result.assign_coords(dict.fromkeys(("cell", "other_cell"), _cell_names(sample, cells)))


def regression(sample: Sample, covariates: pd.DataFrame) -> xr.Dataset:
    """dλ/dx = Σ (∂λ/∂a_ij)(da_ij/dx), at the mean of the covariates."""
    A, weights = sample.A, classical.slope_weights(covariates.to_numpy(float))
    slopes = np.einsum("qk,...kij->...qij", weights, classical.deviations(A))
    cells = slopes * sensitivity(A.mean(axis=-3, keepdims=True))
    dims = (*sample.outer, "covariate")
    result = _result(sample, dims, root(A) @ weights.T, cells)
    result["slope"] = ((*dims, *MATRIX_DIMS), slopes)
    return result.assign_coords(covariate=list(covariates.columns))


def _variance(growth: Array, ddof: int) -> Array:
    return np.var(growth - growth[..., :1], axis=-1, ddof=ddof)


def _result(sample: Sample, dims: Dims, effect: Array, cells: Array) -> xr.Dataset:
    cells = np.where(np.isnan(effect)[..., None, None], np.nan, cells) + 0.0
    variables = {
        "effect": (dims, effect),
        "explained": (dims, cells.sum(axis=(-2, -1))),
        "contribution": ((*dims, *MATRIX_DIMS), cells),
    }
    return xr.Dataset(variables, sample.coords)


def _exact(
    sample: Sample,
    dims: Dims,
    effect: Array,
    change: Array,
    order: int | None,
    response: Callable[[Array], Array],
    copies: int,
) -> xr.Dataset:
    cells, n = _varying(change), change.shape[-1]
    sets = exact.term_sets(len(cells), order, copies * change.size // n**2, n)
    values = exact.terms(sets, cells, change.shape, response)
    values = np.where(np.isnan(effect), np.nan, values)
    result = _result(sample, dims, effect, exact.shares(values, sets, cells, n))
    result["term_contribution"] = ((*dims, "term"), np.moveaxis(values, 0, -1))
    names = _cell_names(sample, cells)
    labels = [" × ".join(term) for level in sets for term in names[level].tolist()]
    orders = np.repeat(np.arange(1, len(sets) + 1), np.array([len(s) for s in sets], int))
    return result.assign_coords(term=np.array(labels, object), order=("term", orders))


def _varying(change: Array) -> Array:
    """Flat positions of the cells that change anywhere."""
    return np.flatnonzero((np.abs(change) > 0).reshape(-1, change.shape[-1] ** 2).any(axis=0))


def _cell_names(sample: Sample, cells: Array) -> Array:
    """Such as "adult→seed". Stages go by position if their names repeat."""
    stages = sample.coords["to_stage"]
    n = len(stages)
    stages = stages if len(set(stages)) == n else np.arange(n)
    return np.array([f"{stages[cell % n]}→{stages[cell // n]}" for cell in cells], object)
