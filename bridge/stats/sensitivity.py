"""How λ responds to the cells of A."""

import numpy as np

from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.engine.batch import Batch, shared
from bridge.stats.engine.lift import statistic
from bridge.stats.engine.options import Reproduction
from bridge.stats.growth import eigenvectors, spectrum


@statistic(*MATRIX_DIMS)
def sensitivity(m: Batch) -> Array:
    """∂λ/∂a_ij = v_i w_j / v·w, for every cell, zero or not.

    Undefined where λ is 0 or repeated. In R: `popbio::sensitivity`.

    >>> sensitivity([[0.5, 2], [0.25, 0]]).round(3)
    array([[0.667, 0.167],
           [1.333, 0.333]])
    """
    w, v = eigenvectors(m)
    return v[:, :, None] * w[:, None, :]


@shared
def _relative_sensitivity(m: Batch) -> Array:
    return sensitivity(m) / spectrum(m).root[:, None, None]


@statistic(*MATRIX_DIMS)
def elasticity(m: Batch) -> Array:
    """∂log λ/∂log a_ij: the share of λ that each cell accounts for. They sum to 1.

    Undefined where λ is 0 or repeated. In R: `popbio::elasticity`.

    >>> elasticity([[0.5, 2], [0.25, 0]]).round(3)
    array([[0.333, 0.333],
           [0.333, 0.   ]])
    """
    return m.A * _relative_sensitivity(m)


def _share(m: Batch, part: Array) -> Array:
    return (part * _relative_sensitivity(m)).sum(axis=(1, 2))


@statistic()
def elasticity_reproduction(m: Batch, *, reproduction: Reproduction = "both") -> Array:
    """The summed elasticity of λ to reproduction: one corner of Silvertown's triangle.

    The three corners sum to 1 where A = U + F + C. In R: `popbio::sensitivity` times F + C over λ.

    >>> round(elasticity_reproduction(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, m.R(reproduction))


@statistic()
def elasticity_stasis(m: Batch) -> Array:
    """The summed elasticity of λ to staying in a stage or shrinking: U on and above the diagonal.

    >>> round(elasticity_stasis(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, np.triu(m.U))


@statistic()
def elasticity_growth(m: Batch) -> Array:
    """The summed elasticity of λ to moving to a later stage: U below the diagonal.

    >>> round(elasticity_growth(model(U=[[0.5, 0], [0.25, 0]], F=[[0, 2], [0, 0]])), 3)
    0.333
    """
    return _share(m, np.tril(m.U, -1))
