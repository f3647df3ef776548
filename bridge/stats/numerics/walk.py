"""Following the size of a standardized projection for as long as it takes to settle."""

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.linear import dot, times

# A block holds at most this many numbers, and this many steps.
_BLOCK_CELLS, _BLOCK_STEPS = 2**19, 2**12
# Sizes this close are equal.
_SAME = 1e-10


class Walk:
    """The rows y_t = 1ᵀÂᵗ, whose element j is the size at step t from one individual of stage j.

    `block` (k, b, n) holds b steps from `first`, for the `models` still under way. Blocks grow by
    squaring Â, so that slow models cost few rounds. Nothing is subtracted, and no digits are lost.
    """

    def __init__(self, A: Array, w: Array, chosen: Array) -> None:
        self.models = np.flatnonzero(chosen)
        self._power, self._w = A[chosen], w[chosen]
        self.first, self.block = 0, np.ones((len(self.models), 1, A.shape[-1]))

    @property
    def steps(self) -> Array:
        return self.first + np.arange(self.block.shape[1])

    def advance(self, keep: Array) -> None:
        self.first += self.block.shape[1]
        self.models, self._power, self._w = self.models[keep], self._power[keep], self._w[keep]
        block = self.block[keep] @ self._power
        if 2 * block.size <= _BLOCK_CELLS and block.shape[1] < _BLOCK_STEPS:
            block = np.concatenate([block, block @ self._power], axis=1)
            self._power = self._power @ self._power
        # y_t·w is 1 at every step. Holding it there stops the last digit of λ from compounding.
        self.block = block / times(block, self._w)[:, :, None]


def extreme(
    walk: Walk, v: Array, x: Array | None, sign: int, max_steps: int, *, overall: bool
) -> tuple[Array, Array, Array]:
    """The largest (sign 1) or smallest (-1) size ever, its step, and where that is not yet known.

    Results are (k, 1) from the start x, or (k, n) from each stage if x is None. If y_t ≤ c v then
    so are all later rows, and likewise from below: that shows when nothing more extreme can come.
    With `overall`, only the most extreme of the stages is followed to the end.
    """
    n, limit = v.shape[1], v if x is None else dot(v, x)[:, None]
    best, when = np.full(limit.shape, -np.inf), np.zeros(limit.shape)
    open_ = np.zeros(limit.shape, bool)
    while len(at := walk.models):
        block = walk.block[:, : max_steps + 1 - walk.first]
        sizes = sign * (block if x is None else times(block, x[at])[:, :, None])
        top = sizes.max(axis=1)
        step = walk.first + (sizes >= (top - _SAME * np.abs(top))[:, None]).argmax(axis=1)
        when[at] = np.where(top - _SAME * np.abs(top) > best[at], step, when[at])
        best[at] = np.maximum(best[at], top)

        last, valued = block[:, -1], v[at] > 0
        c = np.max(sign * last / v[at], axis=1, where=valued, initial=-np.inf, keepdims=True)
        known = np.maximum(best[at], sign * limit[at])
        known = known.max(axis=1, keepdims=True) if overall else known
        open_[at] = ~(c * limit[at] <= known + _SAME * np.abs(known))
        if sign > 0:
            # The bound does not cover stages without reproductive value, until they have emptied.
            open_[at] |= (~valued & (last > 1e-3 * _SAME)).any(axis=1, keepdims=True)
        walk.advance((open_[at].any(axis=1) | (walk.steps[-1] < n)) & (walk.steps[-1] < max_steps))
    # A limit that is reached at all is reached within n steps.
    excess = best - sign * limit
    approached = np.where(when > n, excess <= 10 * _SAME * limit, excess < -_SAME * limit)
    return sign * np.maximum(best, sign * limit), np.where(approached, np.inf, when), open_


def settling_step(
    walk: Walk, wanted: Array, x: Array | None, accuracy: float, window: int, max_steps: int
) -> Array:
    """The first of `window` steps in a row whose growth is within `accuracy` of 1.

    Shaped as `wanted`: (k, 1) from x, or (k, n). NaN if there is none up to `max_steps`.
    """
    found, before = np.full(wanted.shape, np.nan), np.full(wanted.shape, np.nan)
    strayed = np.zeros(wanted.shape, int)
    while len(at := walk.models):
        sizes = walk.block if x is None else times(walk.block, x[at])[:, :, None]
        growth = sizes / np.concatenate([before[at, None], sizes[:, :-1]], axis=1)
        steps = walk.steps[:, None]
        last = np.where(np.abs(growth - 1) <= accuracy, strayed[at, None], steps)
        last = np.maximum.accumulate(last, axis=1)
        settled = steps - last >= window
        first = walk.first + settled.argmax(axis=1) - window + 1
        found[at] = np.where(np.isnan(found[at]) & settled.any(axis=1), first, found[at])
        before[at], strayed[at] = sizes[:, -1], last[:, -1]
        walk.advance((wanted[at] & np.isnan(found[at]) & (strayed[at] < max_steps)).any(axis=1))
    return np.where(wanted & (found <= max_steps), found, np.nan)
