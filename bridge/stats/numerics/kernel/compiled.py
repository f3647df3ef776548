"""λ and its vectors for many small non-negative matrices, each certified or else NaN.

For σ above λ, σI - A is an M-matrix: elimination needs no pivoting, subtracts only on the
diagonal, and keeps exact zeros. So every model takes the same steps, and models lie side by side
in lanes, as the last axis, where the processor does several at once. A model's result does not
depend on its neighbours. Nothing is shared between calls, which release the interpreter's lock.
"""

from collections.abc import Callable
from math import gcd
from typing import Any

import numba
import numpy as np

from bridge.stack.variables import Array

_EPS = 2.0**-52
_MOST_ROUNDS = 30
# How far a relative change of λ may be magnified in any element of a vector. LAPACK's λ can be
# off by 1e-14, and the vectors are to agree to 1e-12.
_WORST_CONDITION = 50.0
# Products of numbers within these bounds keep their digits.
_TINY, _HUGE = 1e-140, 1e140


def _inner(function: Callable[..., Any]) -> Any:
    """Only compiled code calls it, which spares compiling a way in from Python."""
    return numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _entry(function: Callable[..., None]) -> Any:
    """Numba caches beside this file, or else in the user's folder, or else not at all."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def _given(array: Array, dtype: type) -> Array:
    """Always of one type to Numba, which would compile again for each."""
    view = np.require(array, dtype, ["C", "A", "E"]).view()
    view.flags.writeable = False
    return view


def _room(k: int, n: int, vectors: int) -> tuple[Array, Array, Array, Array]:
    """Matrices in lanes, their factors, their pattern, and some vectors in lanes."""
    lanes = min(k, 64 if n <= 16 else 16)
    B, W = np.empty((2, n, n, lanes))
    return B, W, np.empty((n, n), bool), np.empty((vectors, n, lanes))


def structure(arcs: Array) -> tuple[Array, Array, Array]:
    """`reach`, `first` and `period`, as `Graph` defines them."""
    k, n = arcs.shape[:2]
    found = np.empty((k, n, n), bool), np.empty((k, n), np.int64), np.zeros((k, n), np.int64)
    _structure(_given(arcs, bool), *found, np.empty((2, n), np.int64))
    return found


def radii(M: Array, first: Array) -> Array:
    """(k, n): the growth rate of each stage's class. `first` names the classes."""
    k, n = first.shape
    found, room = np.empty((k, n)), _room(k, n, 7)
    _radii(_given(M, float), _given(first, np.int64), found, *room)
    return found


def vectors(M: Array, root: Array, dominant: Array) -> tuple[Array, Array, Array]:
    """Unscaled w and v where one class, `dominant`, grows at `root`; and which are certified."""
    k, n = dominant.shape
    found, sure = np.empty((2, k, n)), np.ones(k, bool)
    given = _given(M, float), _given(root, float), _given(dominant, bool)
    _vectors(*given, found, sure, *_room(k, n, 7))
    return found[0], found[1], sure


@_entry
def _structure(arcs: Array, reach: Array, first: Array, period: Array, room: Array) -> None:
    n, sources, depth = arcs.shape[1], room[0], room[1]
    for model in range(len(arcs)):
        for i in range(n):
            bits = 1 << i
            for j in range(n):
                bits |= np.int64(arcs[model, i, j]) << j  # type: ignore[assignment]
            sources[i] = bits
        for j in range(n):  # Warshall's closure
            for i in range(n):
                sources[i] |= sources[j] & -((sources[i] >> j) & 1)
        for i in range(n):
            for j in range(n):
                reach[model, i, j] = (sources[i] >> j) & 1
            head = 0
            while sources[head] != sources[i]:
                head += 1
            first[model, i] = head
            period[model, head] |= arcs[model, i, i]
        for head in range(n):
            if first[model, head] != head or period[model, head]:
                period[model, head] = period[model, first[model, head]]
                continue
            # With depths from the head, it is the gcd of depth[j] + 1 - depth[i] over arcs j → i.
            for i in range(n):
                depth[i] = -1
            depth[head] = level = deepest = 0
            while level <= deepest:
                for j in range(head, n):
                    for i in range(head, n if depth[j] == level else head):
                        if arcs[model, i, j] and first[model, i] == head:
                            if depth[i] < 0:
                                depth[i] = deepest = level + 1
                            period[model, head] = gcd(period[model, head], level + 1 - depth[i])
                level += 1


@_inner
def _find_pattern(B: Array, filled: Array, lanes: int) -> None:
    """The cells that are not zero in some lane, or that elimination fills. The rest are skipped."""
    n = len(B)
    for i in range(n):
        for j in range(n):
            used = i == j
            for s in range(lanes):
                used |= B[i, j, s] != 0
            filled[i, j] = used
    for p in range(n):
        for i in range(p + 1, n):
            for j in range(p + 1, n if filled[i, p] else 0):
                filled[i, j] |= filled[p, j]


@_inner
def _factor(B: Array, shift: Array, W: Array, filled: Array, lanes: int) -> None:
    """Eliminate in diag(shift) - B. W gets the negated factors, and 1 / pivot on its diagonal."""
    n = len(B)
    for i in range(n):
        for j in range(n):
            for s in range(lanes if filled[i, j] else 0):
                W[i, j, s] = B[i, j, s]
    for p in range(n):
        for s in range(lanes):
            pivot = shift[p, s] - W[p, p, s]
            W[p, p, s] = 1 / pivot if pivot > 0 else np.nan
        for i in range(p + 1, n):
            for j in range(p + 1, n if filled[i, p] else 0):
                for s in range(lanes if filled[p, j] else 0):
                    W[i, j, s] += W[i, p, s] * W[p, p, s] * W[p, j, s]


@_inner
def _solve(W: Array, filled: Array, x: Array, lanes: int, left: bool) -> None:
    """Replace x by the solution for it, with the matrix or with its transpose."""
    n = len(W)
    for p in range(n):
        for q in range(p):
            i, j = (q, p) if left else (p, q)
            for s in range(lanes if filled[i, j] else 0):
                x[p, s] += W[i, j, s] * x[q, s]
        for s in range(lanes):
            x[p, s] *= W[p, p, s]
    for p in range(n - 2, -1, -1):
        for q in range(p + 1, n):
            i, j = (q, p) if left else (p, q)
            for s in range(lanes if filled[i, j] else 0):
                x[p, s] += W[p, p, s] * W[i, j, s] * x[q, s]


@_inner
def _times(B: Array, filled: Array, x: Array, y: Array, lanes: int, left: bool) -> None:
    n = len(B)
    for p in range(n):
        for s in range(lanes):
            y[p, s] = 0
        for q in range(n):
            i, j = (q, p) if left else (p, q)
            for s in range(lanes if filled[i, j] else 0):
                y[p, s] += B[i, j, s] * x[q, s]


@_inner
def _usable(cell: float) -> float:
    """The bounds hold for non-negative cells. NaN fails every later check."""
    return cell if (cell == 0) | ((cell > _TINY) & (cell < _HUGE)) else np.nan


@_entry
def _radii(
    M: Array, first: Array, found: Array, B: Array, W: Array, filled: Array, room: Array
) -> None:
    """Noda's iteration, in all classes at once.

    For any positive x, a class's λ lies between the least and the greatest (Bx)ᵢ / xᵢ of its
    stages (Collatz and Wielandt). The greatest is the shift of the next inverse iteration.
    """
    n, width = M.shape[1], B.shape[2]
    x, ratio, low, high, shift = room[0], room[1], room[2], room[3], room[4]
    head, root = room[5], room[6]
    tolerance, left = (4 + n / 2) * _EPS, np.bool_(False)  # a literal would be compiled apart
    for start in range(0, len(M), width):
        lanes, whole = min(width, len(M) - start), True
        for s in range(lanes):
            for i in range(n):
                own = first[start + s, i]
                x[i, s], head[i, s], root[i, s] = 1, own, np.nan
                whole &= own == 0
                for j in range(n):
                    cell = _usable(M[start + s, i, j])
                    B[i, j, s] = cell if first[start + s, j] == own else 0
        _find_pattern(B, filled, lanes)
        for _ in range(_MOST_ROUNDS):
            _times(B, filled, x, ratio, lanes, left)
            for i in range(n):
                for s in range(lanes):
                    value = ratio[i, s] / x[i, s]
                    sound = (x[i, s] > _TINY) & (x[i, s] < _HUGE) & (value >= 0)
                    ratio[i, s] = value if sound else np.inf
                    low[i, s], high[i, s] = np.inf, 0
            # If every lane is one class, the bounds of the first stage are those of all.
            for i in range(1 if whole else n):
                for j in range(n):
                    for s in range(lanes):
                        same, value = head[i, s] == head[j, s], ratio[j, s]
                        a, b = low[i, s], high[i, s]
                        low[i, s] = value if same & (value < a) else a
                        high[i, s] = value if same & (value > b) else b
            waiting = 0
            for i in range(n):
                at = 0 if whole else i
                for s in range(lanes):
                    a, b, known = low[at, s], high[at, s], root[i, s]
                    is_open = (known != known) & (b < np.inf)
                    closes = is_open & (b - a <= tolerance * b)
                    root[i, s] = (a + b) / 2 if closes else known
                    waiting += is_open & (not closes)
                    # Just above λ, whatever the rounding. A class that is finished only keeps pace.
                    shift[i, s] = b * (1 + 1e-13) if is_open & (not closes) else 2 * b + _TINY
                    # This factor keeps x from shrinking, and from growing much.
                    ratio[i, s] = shift[i, s] - a
            if not waiting:
                break
            _factor(B, shift, W, filled, lanes)
            # Solving again is cheaper than a round, and saves some.
            for _ in range(3):
                _solve(W, filled, x, lanes, left)
                for i in range(n):
                    for s in range(lanes):
                        x[i, s] *= ratio[i, s]
        for s in range(lanes):
            for i in range(n):
                found[start + s, i] = root[i, s]


@_entry
def _vectors(
    M: Array,
    root: Array,
    dominant: Array,
    found: Array,
    sure: Array,
    B: Array,
    W: Array,
    filled: Array,
    room: Array,
) -> None:
    """As in `perron`: one stage is fixed at 1, and the others solve a system without it.

    Certified if every (Ax)ᵢ / xᵢ is λ but for rounding, and λ's last digits move no element far.
    """
    n, width = M.shape[1], B.shape[2]
    x, y, shift, fixed, best, good = room[0], room[1], room[2], room[3], room[4], room[5]
    tolerance = 8 * (4 + n) * _EPS
    for start in range(0, len(M), width):
        lanes = min(width, len(M) - start)
        for s in range(lanes):
            for i in range(n):
                x[i, s] = y[i, s] = fixed[i, s] = dominant[start + s, i]
                shift[i, s] = root[start + s] * (1 + 1e-6)
                for j in range(n):
                    B[i, j, s] = _usable(M[start + s, i, j])
            best[0, s], best[1, s], good[0, s] = 0, 0, 1
        _find_pattern(B, filled, lanes)
        # The stage with the greatest vᵢwᵢ leaves the best-conditioned system.
        _factor(B, shift, W, filled, lanes)
        for side in range(2):
            _solve(W, filled, y if side else x, lanes, side == 1)
        for i in range(n):
            for s in range(lanes):
                weight, most, stage = fixed[i, s] * x[i, s] * y[i, s], best[0, s], best[1, s]
                best[0, s] = weight if weight > most else most
                best[1, s] = i if weight > most else stage
        # An infinite shift takes that stage out of the system.
        for i in range(n):
            for s in range(lanes):
                growth = root[start + s]
                fixed[i, s] = best[1, s] == i
                shift[i, s] = np.inf if best[1, s] == i else growth
        _factor(B, shift, W, filled, lanes)
        for side in range(2):
            _times(B, filled, fixed, x, lanes, side == 1)
            _solve(W, filled, x, lanes, side == 1)
            for i in range(n):
                for s in range(lanes):
                    x[i, s] += fixed[i, s]
                    y[i, s] = x[i, s]
            _solve(W, filled, y, lanes, side == 1)
            product = room[6]
            _times(B, filled, x, product, lanes, side == 1)
            for i in range(n):
                for s in range(lanes):
                    value, growth = _usable(x[i, s]), root[start + s]
                    fits = abs(product[i, s] - growth * value) <= tolerance * growth * value
                    steady = growth * y[i, s] <= _WORST_CONDITION * value
                    good[0, s] *= fits & steady & (growth > 0)
            for s in range(lanes):
                sure[start + s] = good[0, s] > 0
                for i in range(n):
                    found[side, start + s, i] = x[i, s]
