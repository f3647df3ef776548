"""The derivative of a statistic along a direction: exact for λ, by differences for the rest."""

from typing import Literal, TypeAlias

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.call import MAX_CELLS, Output
from bridge.stats.growth import eigenvectors, growth_rate, spectrum
from bridge.stats.numerics.derivative import slopes
from bridge.stats.perturbation.directions import Direction
from bridge.stats.perturbation.response import Of, response, variants

By: TypeAlias = Literal["model", "stage", "cell"]

_DIMS = {"model": (), "stage": ("stage",), "cell": MATRIX_DIMS}
_SUMMED = {"model": (1, 2), "stage": (1,), "cell": ()}
# Derivatives times n³ for one model. This many take minutes.
_MOST_WORK = 1e10


def is_growth_rate(of: Of) -> bool:
    return of is None or of is growth_rate


def derivative(m: Batch, of: Of, direction: Direction, by: By, *, relative: bool) -> Output:
    """Along the whole direction, or each column or cell of it; if `relative`, of the logarithm."""
    if is_growth_rate(of):
        w, v = eigenvectors(m)
        change = v[:, :, None] * w[:, None, :] * sum(direction.changes.values())
        output, value = Output(change.sum(axis=_SUMMED[by]), _DIMS[by]), spectrum(m).root
    else:
        output, value = _by_differences(m, of, direction.changes, by)
    value = value.reshape(value.shape + (1,) * len(_DIMS[by]))
    if relative:
        flat = (value == 0).any(axis=tuple(range(1, value.ndim)))
        (m.undefined if output.dims == _DIMS[by] else m.note)("zero_scale", flat)
        values = np.where(value == 0, np.nan, output.values / value)
    else:
        # Zero would claim that a rate which the model lacks does not matter.
        has = direction.cells.any(axis=_SUMMED[by])
        values = np.where(
            np.expand_dims(has, tuple(range(1, 1 + value.ndim - has.ndim))), output.values, np.nan
        )
    return Output(values, output.dims, output.coords)


def _by_differences(m: Batch, of: Of, changes: dict[str, Array], by: By) -> tuple[Output, Array]:
    # A change to A alone leaves no split that a statistic could rightly read.
    matrices = {"A": m.A} if "A" in changes else dict(m.published)
    base = _unperturbed(m, of, matrices)
    if set(base.dims) & set(_DIMS[by]):
        raise BridgeError('The statistic is by stage already, so use by="model" or by="cell".')
    moves = np.any([change != 0 for change in changes.values()], axis=0).any(axis=_SUMMED[by])
    moves[m.notes.lost] = False
    model, *place = np.nonzero(moves)
    if len(model) and (count := np.bincount(model).max()) * m.n**3 > _MOST_WORK:
        raise BridgeError(
            f"{count:,} derivatives of a model of {m.n} stages would take too long. Use "
            'to="transitions" with exclude_from and exclude_to, or parameter_sensitivity.'
        )

    q = int(np.prod(base.values.shape[1:]))
    at_zero = base.values.reshape(m.k, q).astype(float)
    found = np.zeros((*moves.shape, q))
    # Four points for each derivative are evaluated together.
    step = max(1, MAX_CELLS // (4 * m.n**2))
    for begin in range(0, len(model), step):
        rows, *where = (index[begin : begin + step] for index in (model, *place))
        chosen = np.ones((1, 1, 1), bool)
        for index, axis in zip(reversed(where), (1, 2), strict=False):
            chosen = chosen & np.expand_dims(np.arange(m.n) == index[:, None], axis)
        along = {name: change[rows] * chosen for name, change in changes.items()}
        found[(rows, *where)] = _slopes(m, of, matrices, rows, along, at_zero[rows])

    found = np.moveaxis(found, -1, 1)
    defined = np.isfinite(at_zero).reshape(m.k, q, *[1] * len(place))
    m.note("not_smooth", (np.isnan(found) & defined).any(axis=tuple(range(1, found.ndim))))
    values = np.where(defined, found, np.nan).reshape(base.values.shape + moves.shape[1:])
    return Output(values, (*base.dims, *_DIMS[by]), base.coords), base.values


def _unperturbed(m: Batch, of: Of, matrices: dict[str, Array]) -> Output:
    try:
        base = response(of, m.replace(**matrices))
    except (BridgeError, KeyError, AttributeError) as error:
        if "U" in matrices or "U" not in m.published:
            raise
        # The statistic is at fault, and not the choice of matrix, if it fails on the split too.
        response(of, m)
        raise BridgeError(
            "This statistic reads U, F or C, so a change to A alone says nothing. "
            'Choose to="U", "F", "C", "transitions" or "vital_rates".'
        ) from error
    unknown = ~np.isfinite(base.values).any(axis=tuple(range(1, base.values.ndim)))
    m.undefined("not_smooth", unknown)
    return base


def _slopes(
    m: Batch,
    of: Of,
    matrices: dict[str, Array],
    rows: Array,
    along: dict[str, Array],
    at_zero: Array,
) -> Array:
    along = {**along, "A": sum(along.values())}

    def moved(which: Array, t: Array) -> Array:
        changed = {name: values[rows[which]] for name, values in matrices.items()}
        for name, change in along.items():
            changed[name] += t[:, None, None] * change[which]
        return response(of, variants(m, rows[which], changed)).values

    # No cell may become negative.
    down, up = np.full((2, len(rows)), np.inf)
    for name in along.keys() - {"A"} or {"A"}:
        room = matrices[name][rows] / np.abs(along[name])
        down = np.minimum(down, np.where(along[name] > 0, room, np.inf).min(axis=(1, 2)))
        up = np.minimum(up, np.where(along[name] < 0, room, np.inf).min(axis=(1, 2)))
    return slopes(moved, at_zero, down, up)
