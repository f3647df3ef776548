"""The stages that the ancestors of an individual passed through, as a Markov chain."""

from numbers import Real

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.lift import statistic
from bridge.stats.growth import eigenvectors
from bridge.stats.numerics.linear import dot


@statistic()
def entropy_rate(m: Batch, *, base: float = 2) -> Array:
    """How varied the paths through the life cycle are: Demetrius' evolutionary entropy per step.

    H = -Σ π_i p_ij log p_ij, where p_ij = a_ij w_j / λ w_i is the chance that one in stage i came
    from stage j, and π_i = v_i w_i. In bits, or in nats with `base=math.e`. Undefined where λ is 0
    or repeated. No R package has it; in matpopmod: `entropy_rate`.

    Parameters
    ----------
    base
        The base of the logarithm: 2 for bits, e for nats.

    Returns
    -------
    An entropy for each model.

    >>> round(entropy_rate([[1, 1], [1, 1]]), 6)
    1.0
    """
    if not (isinstance(base, Real) and 1 < base < np.inf):
        raise BridgeError(f"base must be a number above 1, not {base!r}.")
    w, v = eigenvectors(m)
    flow = m.A * w[:, None, :]
    P = flow / flow.sum(axis=2, keepdims=True)
    return dot(v * w, np.where(P > 0, P * np.log(1 / P), 0).sum(axis=2)) / np.log(base)
