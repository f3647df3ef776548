"""Whether R's random draws could have come from our distribution."""

import numpy as np
from scipy.special import betaincinv

from bridge.crosscheck.audit.call import ERRORS
from bridge.stack.variables import Array

_SHARES = np.array([0.5, 0.25, 0.75, 0.1, 0.9, 0, 1])
# The chance that one sound quantile falls beyond one of its limits.
_RISK = 1e-8


def quantiles(theirs: Array, ours: Array) -> tuple[Array, Array, Array, Array]:
    """R's quantiles and extremes of each column, ours, and the least and most that R's may be.

    A few draws tell little about quantiles, so for them it is the extremes that count.
    """

    def at(draws: Array, shares: Array) -> Array:
        return np.quantile(draws, shares.clip(0, 1), axis=0, method="inverted_cdf")

    least, most = ours.min(axis=0), ours.max(axis=0)
    # As far again as our sample reaches; for a skewed one, as far again on the scale of logs.
    typical = np.array([np.median(x[x > 0]) if (x > 0).any() else 1 for x in ours.T])
    reach = 2 * (most - least)
    low = np.where(least >= 0, np.maximum(least - reach, 0), least - reach)
    high = np.maximum(most + reach, most**2 / typical)
    # The share of the distribution below the k-th of n draws is a beta variable.
    n, k = len(theirs), np.ceil(_SHARES * len(theirs)).clip(1)
    ends = betaincinv(k, n + 1 - k, np.array([[_RISK], [1 - _RISK]]))
    room = ERRORS * np.sqrt(ends * (1 - ends) / len(ours)) + ERRORS**2 / 2 / len(ours)
    first, last = ends[0] - room[0], ends[1] + room[1]
    below = np.where((first <= 0)[:, None], low, at(ours, first))
    above = np.where((last >= 1)[:, None], high, at(ours, last))
    return at(theirs, _SHARES).ravel(), at(ours, _SHARES).ravel(), below.ravel(), above.ravel()
