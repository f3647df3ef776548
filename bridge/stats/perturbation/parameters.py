"""Sensitivity to the parameters from which a user builds a model."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.stack.align import together
from bridge.stack.dense import as_dataset, stage_names
from bridge.stack.foreign import native
from bridge.stack.matrices import as_matrices, holds_labelled
from bridge.stack.variables import FACTS, MATRICES, Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.notes import Tally
from bridge.stats.numerics.derivative import slopes
from bridge.stats.perturbation.derivatives import is_growth_rate
from bridge.stats.perturbation.response import Of, response, variants
from bridge.stats.perturbation.sensitivity import sensitivity


def parameter_sensitivity(
    build: Callable[..., Any],
    parameters: Mapping[str, Any] | pd.Series | pd.DataFrame,
    *,
    of: Of = None,
) -> pd.DataFrame:
    """Sensitivity and elasticity of λ, or of the statistic `of`, to a model's parameters.

    `build(**parameters)` gives a matrix or a model. The table has a row per parameter, with its
    `value`, `sensitivity` and `elasticity`. For λ that is Σ s_ij ∂a_ij/∂p. If parameters are
    vectors of k values, `build` gets vectors and gives k models, and the rows are indexed by model
    and parameter. Undefined where the statistic is, or has no derivative.
    In R: `popbio::vitalsens`.

    Parameters
    ----------
    build
        A function of the parameters that gives a matrix or a model.
    parameters
        Their values, by name.
    of
        The statistic that responds. By default λ.

    Returns
    -------
    A table with a row for each parameter.

    >>> table = parameter_sensitivity(lambda s, f: [[s * f, s * f], [s, 0]], {"s": 0.5, "f": 2})
    >>> table["elasticity"].round(3).to_dict()
    {'s': 1.0, 'f': 0.789}
    """
    if isinstance(parameters := native(parameters), Mapping):
        parameters = dict(zip(parameters, together("models", **parameters), strict=True))
    builder = _Builder(build, parameters)
    values, count = builder.values.ravel(), len(builder.names)
    m = builder.at(builder.values)

    def moved(which: Array, t: Array) -> Array:
        rows, columns = np.divmod(which[: len(which) // 4], count)
        found = np.empty((4, len(rows)))
        for point, change in enumerate(t.reshape(4, -1)):
            for column in np.unique(columns):
                own = columns == column
                other = builder.values.copy()
                other[rows[own], column] += change[own]
                found[point, own] = measured(other, rows[own])
        return found.ravel()

    def measured(point: Array, rows: Array) -> Array:
        try:
            matrices = {name: M[rows] for name, M in builder.at(point).published.items()}
        # Out of the parameter's range; the other side is tried next.
        except (ValueError, ArithmeticError):
            return np.nan
        if cells is not None:
            return (matrices["A"] * cells[rows]).sum(axis=(1, 2))
        return response(of, variants(m, rows, matrices)).values

    with np.errstate(all="ignore"):
        cells = sensitivity(m) if is_growth_rate(of) else None
        base = response(of, m).values if cells is None else (m.A * cells).sum(axis=(1, 2))
        if base.ndim > 1:
            raise BridgeError("of must give each model one number.")
        value = np.where(m.notes.lost, np.nan, base).repeat(count)
        # A parameter keeps its sign.
        down, up = np.where(values >= 0, values, np.inf), np.where(values < 0, -values, np.inf)
        slope = slopes(moved, value[:, None], down, up)[:, 0]
        m.note("not_smooth", np.isnan(slope).reshape(m.k, count).any(axis=1))
        m.note("zero_scale", base == 0)
        relative = np.where(value == 0, np.nan, slope * values / value)
    tally = Tally(m.k)
    tally.add(m.notes, slice(None))
    tally.warn("parameter_sensitivity")
    rows = parameters.index if isinstance(parameters, pd.DataFrame) else pd.RangeIndex(m.k)
    index = pd.MultiIndex.from_product([rows, builder.names], names=["model", "parameter"])
    table = pd.DataFrame({"value": values, "sensitivity": slope, "elasticity": relative}, index)
    return table.droplevel("model") if builder.single else table


class _Builder:
    """The user's function, with its parameters as (k, count) `values`."""

    def __init__(self, build: Callable[..., Any], parameters: Any) -> None:
        if not callable(build):
            raise BridgeError(f"build must be a function that makes a model, not {build!r}.")
        try:
            given = {name: np.asarray(value, dtype=float) for name, value in parameters.items()}
            values = np.stack(np.broadcast_arrays(*given.values()), axis=-1)
        except (AttributeError, TypeError, ValueError) as error:
            raise BridgeError(
                f"parameters must map names to numbers, or to vectors of one length ({error})."
            ) from error
        if values.ndim > 2 or not np.isfinite(values).all():
            raise BridgeError("Each parameter must be a finite number, or a vector of them.")
        self.build, self.names, self.single = build, list(given), values.ndim == 1
        self.values = np.atleast_2d(values)

    def at(self, values: Array) -> Batch:
        columns = values[0].tolist() if self.single else values.T.copy()
        built = self.build(**dict(zip(self.names, columns, strict=True)))
        k, names, facts = len(values), None, {}
        if isinstance(built, xr.Dataset | xr.DataArray | pd.DataFrame) or holds_labelled(built):
            model = as_dataset(built)
            matrices = {name: model[name].to_numpy() for name in MATRICES if name in model}
            names = stage_names(model)
            facts = {n: np.broadcast_to(model[n].to_numpy(), k) for n in FACTS if n in model}
        else:
            matrices = {"A": as_matrices(built)}
        shape = matrices["A"].shape
        if shape[:-2] != (() if self.single else (k,)):
            raise BridgeError(f"build must give {k} model(s), but gave shape {shape}.")
        # Copies, since `build` may fill the same array again.
        return Batch(
            {n: M.reshape(k, *shape[-2:]).copy() for n, M in matrices.items()}, names, facts
        )
