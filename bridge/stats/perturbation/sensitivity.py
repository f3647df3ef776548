"""How λ, or any statistic, responds to cells, types of transition and vital rates."""

from typing import Any, Literal

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.lift import statistic
from bridge.stats.engine.options import Reproduction
from bridge.stats.growth import eigenvectors, spectrum
from bridge.stats.numerics.linear import cells_where, outer
from bridge.stats.perturbation import directions
from bridge.stats.perturbation.derivatives import derivative, is_growth_rate
from bridge.stats.perturbation.directions import Target
from bridge.stats.perturbation.response import Of
from bridge.stats.transitions import Possible, included

_SUMS = {
    "transitions": directions.of_transitions,
    "vital_rates": directions.of_vital_rates,
    "triangle": directions.of_triangle,
}


@statistic(*MATRIX_DIMS, scales=True)
def sensitivity(
    m: Batch,
    *,
    of: Of = None,
    to: Target = "A",
    by: Literal["model", "stage", "cell", None] = None,
    exclude_from: Any = None,
    exclude_to: Any = None,
    possible: Possible = None,
) -> Any:
    """∂λ/∂a_ij = v_i w_j / v·w, for every cell, zero or not; or another such derivative.

    `of` is a statistic in place of λ, or a function from a Dataset of models to a number for each.
    `to` is the cells of "A", "U", "F" or "C"; the types of "transitions"; the corners of
    Silvertown's "triangle"; or the "vital_rates". The last three give a result for each type,
    summed over the model unless `by` is "stage", and NaN for a type that it lacks. They take
    `exclude_from`, `exclude_to` and `possible` as `vital_rates` does.

    A sparse model of over 4,000 stages gets it only in the cells of A that are not zero.
    Undefined where λ is 0 or repeated, or the statistic has no derivative. In R:
    `popbio::sensitivity`, and Rage's `perturb_matrix`, `perturb_trans` and `perturb_vr`.

    Derivatives of λ are exact. The others are five-point differences, with a step chosen for each,
    and one-sided at a zero cell. They aim at an estimated error of 1e-8 of the value, or 1e-11 of
    the statistic if that is more. Where the estimate stays 1,000 times above that, as at a jump or
    a bend, the value is NaN with the note not_smooth. A statistic in whole steps, such as
    `longevity`, has derivative 0 between its jumps. Cell by cell the work grows as n⁵, so more than
    10¹⁰ / n³ derivatives of one model are refused. That is a full matrix of over 100 stages.

    Rage 1.9.0 differs in these ways:

    - It takes forward differences with a step of 1e-6, which fail for tiny cells and nearly tied
      eigenvalues. Where λ is 0 or repeated, it still gives that one-sided difference.
    - Where A differs from U + F + C, it uses the sum. We use A, with a note.
    - For a type that the model lacks, perturb_trans gives NA and perturb_vr gives 0.

    Rage solves an eigenproblem for each cell, so the cross-check asks it only up to 6 stages.
    Larger models are only recomputed, and counted as not_asked.

    Returns
    -------
    A derivative for each cell, or for each type of transition or vital rate.

    >>> sensitivity([[0.5, 2], [0.25, 0]]).round(3)
    array([[0.667, 0.167],
           [1.333, 0.333]])
    >>> from bridge import life_expectancy
    >>> sensitivity(model(U=[[0.5]]), of=life_expectancy, to="U").values.round(6)
    array([[4.]])
    """
    return _perturbed(m, of, to, by, (exclude_from, exclude_to), possible, relative=False)


@statistic(*MATRIX_DIMS, scales=True)
def elasticity(
    m: Batch,
    *,
    of: Of = None,
    to: Target = "A",
    by: Literal["model", "stage", "cell", None] = None,
    exclude_from: Any = None,
    exclude_to: Any = None,
    possible: Possible = None,
) -> Any:
    """∂log λ/∂log a_ij: the share of λ that each cell accounts for. They sum to 1.

    The options are those of `sensitivity`. A type of transition that the model lacks has 0.
    Undefined where λ is 0 or repeated, or the statistic is 0 or has no derivative. In R:
    `popbio::elasticity`, and Rage's `perturb_matrix`, `perturb_trans` and `perturb_vr`.

    Where a cell holds two of U, F and C, Rage's perturb_vr scales each rate by the whole cell, and
    so counts the cell twice.

    Returns
    -------
    An elasticity for each cell, or for each type of transition or vital rate.

    >>> elasticity([[0.5, 2], [0.25, 0]]).round(3)
    array([[0.333, 0.333],
           [0.333, 0.   ]])
    >>> shares = elasticity(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]]), to="transitions")
    >>> round(float(shares["fecundity"]), 3)
    0.333
    """
    return _perturbed(m, of, to, by, (exclude_from, exclude_to), possible, relative=True)


def _perturbed(
    m: Batch,
    of: Of,
    to: Target,
    by: Any,
    excluded: tuple[Any, Any],
    possible: Possible,
    *,
    relative: bool,
) -> Any:
    if to != "A" or not is_growth_rate(of):
        m.needs_every_cell()
    if to in _SUMS:
        if to == "vital_rates" and by == "cell":
            raise BridgeError('A vital rate acts on several cells: use by="stage" or by="model".')
        each = _SUMS[to](m, included(m, *excluded), possible, relative=relative)
        return {
            name: derivative(m, of, direction, by or "model", relative=relative)
            for name, direction in each.items()
        }
    if any(option is not None for option in (*excluded, possible)) or by not in (None, "cell"):
        raise BridgeError(
            f"to={to!r} gives every cell. by, exclude_from, exclude_to and possible are for "
            f"to={', '.join(map(repr, _SUMS))}."
        )
    if to == "A" and is_growth_rate(of):
        return m.A * _relative_sensitivity(m, m.A) if relative else _sensitivity(m)
    cells = directions.of_cells(m, to, relative=relative)
    return derivative(m, of, cells, "cell", relative=relative)


def _sensitivity(m: Batch) -> Array:
    w, v = eigenvectors(m)
    if m.fits_dense:
        return v[:, :, None] * w[:, None, :]
    m.note("filled_cells_only", True)
    return outer(v, w, m.A)


def _relative_sensitivity(m: Batch, like: Array) -> Array:
    w, v = eigenvectors(m)
    return outer(v, w, like) / spectrum(m).root[:, None, None]


def _share(m: Batch, part: Array) -> Array:
    return (part * _relative_sensitivity(m, part)).sum(axis=(1, 2))


@statistic(scales=True)
def elasticity_reproduction(m: Batch, *, reproduction: Reproduction = "both") -> Array:
    """The summed elasticity of λ to reproduction: one corner of Silvertown's triangle.

    The three corners sum to 1 where A = U + F + C. In R: `popbio::sensitivity` times F + C over λ.

    Returns
    -------
    An elasticity for each model.

    >>> round(elasticity_reproduction(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, m.R(reproduction))


@statistic(scales=True)
def elasticity_stasis(m: Batch) -> Array:
    """The summed elasticity of λ to staying in a stage or shrinking: U on and above the diagonal.

    Returns
    -------
    An elasticity for each model.

    >>> round(elasticity_stasis(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, cells_where(m.U, np.less_equal))


@statistic(scales=True)
def elasticity_growth(m: Batch) -> Array:
    """The summed elasticity of λ to moving to a later stage: U below the diagonal.

    Returns
    -------
    An elasticity for each model.

    >>> round(elasticity_growth(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, cells_where(m.U, np.greater))
