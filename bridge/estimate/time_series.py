"""A model from a time series of stage counts: Wood's method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bridge.errors import BridgeError, warn
from bridge.estimate.inputs import amounts, pattern
from bridge.stack.model import model
from bridge.stack.variables import Array


def from_time_series(
    counts: ArrayLike,
    *,
    transitions: ArrayLike,
    reproduction: ArrayLike,
    constraints: tuple[ArrayLike, ArrayLike] | None = None,
    stages: Sequence[str] | None = None,
    projection_interval: float | None = None,
) -> xr.Dataset:
    """The model that best predicts each census from the one before, by least squares.

    `counts` has a row per census, equally spaced, and a column per stage. `transitions` and
    `reproduction` mark the cells of U and of F that may be positive. Rates are not negative and
    survival is at most 1. `constraints=(C, b)` adds C p ≤ b, where p lists the marked cells
    column by column. Rates that the series cannot tell apart are refused. In R: `popbio::QPmat`.

    >>> counts = [[10, 10], [20, 13], [26, 20.4], [40.8, 29.32]]
    >>> m = from_time_series(counts, transitions=[[0, 0], [1, 1]], reproduction=[[0, 1], [0, 0]])
    >>> m["A"].values.round(6)
    array([[0. , 2. ],
           [0.5, 0.8]])
    """
    if stages is None and isinstance(counts, pd.DataFrame):
        stages = [str(name) for name in counts.columns]
    series = amounts(counts, "counts", missing=True)
    if series.ndim != 2 or len(series) < 2:
        raise BridgeError(
            "counts needs a row for each of several censuses, and a column per stage."
        )
    n = series.shape[1]
    in_U, in_F = pattern(transitions, "transitions", n), pattern(reproduction, "reproduction", n)
    if (in_U & in_F).any() or not (in_U | in_F).any():
        raise BridgeError(
            "transitions and reproduction must mark some cells, and not the same ones: counts "
            "cannot tell survivors from offspring that enter one stage from one stage."
        )
    origin, target = np.nonzero((in_U | in_F).T)
    complete: Array = ~np.isnan(series).any(axis=1)
    steps = np.flatnonzero(complete[:-1] & complete[1:])
    if not complete.all():
        warn(f"{len(series) - 1 - len(steps)} steps have missing counts, and are left out.")
    design = series[steps][:, None, origin] * (np.arange(n)[:, None] == target)
    survival = (np.arange(n)[:, None] == origin) & in_U[target, origin]
    G, h = np.vstack([-np.eye(len(origin)), survival]), np.append(np.zeros(len(origin)), np.ones(n))
    if constraints is not None:
        C, b = _checked(constraints, len(origin))
        G, h = np.vstack([G, C]), np.append(h, b)
    A = np.zeros((n, n))
    rates = _least_squares(design.reshape(-1, len(origin)), series[steps + 1].ravel(), G, h)
    A[target, origin] = rates
    U = A * in_U
    # Rounding must not leave survival a hair above 1.
    U /= np.maximum(U.sum(axis=0), 1)
    return model(U=U, F=A * in_F, stages=stages, projection_interval=projection_interval)


def _checked(constraints: Any, count: int) -> tuple[Array, Array]:
    try:
        C, b = (np.asarray(part, float) for part in constraints)
        if b.ndim == 1 and C.shape == (len(b), count) and np.isfinite(C.sum() + b.sum()):
            return C, b
    except (TypeError, ValueError):
        pass
    raise BridgeError(f"constraints must be (C, b): C has {count} columns and b a value per row.")


def _least_squares(E: Array, f: Array, G: Array, h: Array) -> Array:
    """The p that minimizes |E p − f| with G p ≤ h, whose first rows say p ≥ 0.

    Lawson and Hanson's reduction to non-negative least squares finds the binding constraints.
    """
    from scipy.linalg import null_space
    from scipy.optimize import nnls

    count, scale = E.shape[1], np.linalg.norm(E, axis=0)
    if not scale.all() or np.linalg.matrix_rank(E / scale, rtol=1e-9) < count:
        raise BridgeError(
            f"The series cannot tell the {count} rates apart: it is too short, a stage is always "
            "empty, or the stages keep the same proportions. Mark fewer cells or add censuses, "
            "and check that censuses are rows."
        )
    size = np.linalg.norm(f) or 1.0
    E, f, G = E / scale, f / size, G * size / scale
    norms = np.linalg.norm(G, axis=1)
    norms[norms == 0] = 1
    G, h = G / norms[:, None], h / norms
    Q, R = np.linalg.qr(E)
    H = np.linalg.solve(R.T, G.T).T
    dual = np.vstack([-H.T, H @ (Q.T @ f) - h])
    binding = nnls(dual, np.eye(count + 1)[-1], maxiter=100 * len(h))[0] > 0
    # Solving again on those constraints alone restores the digits that the reduction loses.
    p, free = np.zeros(count), np.eye(count)
    if binding.any():
        p, free = np.linalg.lstsq(G[binding], h[binding])[0], null_space(G[binding])
    p = p + free @ np.linalg.lstsq(E @ free, f - E @ p)[0]
    if (G @ p - h > 1e-8).any():
        raise BridgeError("No rates meet all the constraints. Loosen them.")
    return np.where(binding[:count], 0, np.maximum(p, 0)) * size / scale
