"""Leslie and Lefkovitch models from vital rates and life tables."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bridge.errors import BridgeError, warn
from bridge.estimate.inputs import amounts, one_of
from bridge.stack.model import model
from bridge.stack.variables import Array

# A life table that ends with more of the cohort alive was probably cut short.
_SURVIVORS_LEFT = 0.01


def leslie_model(
    survival: ArrayLike,
    births: ArrayLike,
    *,
    census: Literal["pre", "post"],
    projection_interval: float | None = None,
) -> xr.Dataset:
    """An age-classified model of a population that breeds once a step.

    Both rates run by age from 0: `survival[x]` from age x to x + 1, and `births[x]` per individual
    on reaching age x. The last age stands for all later ones; a last survival of 0 ends life.
    `census` is just before ("pre") or just after ("post") breeding. The first has no age 0, and F
    holds the newborns' survival; in the second F holds the parents'. λ is the same.

    >>> m = leslie_model([0.2, 0.4, 0.4, 0.9], [0, 0, 0, 3], census="pre")
    >>> round(bridge.growth_rate(m), 6)
    0.996647
    """
    s, b = _rates(survival, births)
    n = s.shape[-1]
    names = [f"{age}+" if age == n - 1 and s[..., -1].any() else str(age) for age in range(n)]
    leaving = (np.arange(n) < n - 1).astype(float)
    return _birth_pulse(s, leaving, b, census, names, projection_interval)


def lefkovitch_model(
    survival: ArrayLike,
    births: ArrayLike,
    durations: ArrayLike,
    *,
    census: Literal["pre", "post"],
    method: Literal["stable", "stationary", "geometric"] = "stable",
    stages: Sequence[str] | None = None,
    projection_interval: float | None = None,
) -> xr.Dataset:
    """A stage-classified model from survival and births per step, and the steps in each stage.

    The first stage starts at birth; the last may last for ever (`numpy.inf`). Of the survivors
    in a stage of T steps, a share γ moves on:

    - "stable": x^(T−1) / (1 + x + … + x^(T−1)) with x = survival / λ. Keeps the λ of the
      age-classified model.
    - "stationary": the same with λ = 1. Keeps R0.
    - "geometric": 1 / T, for durations that vary about a mean of T.

    `census` is as in `leslie_model`. "pre" drops a first stage of one step, which it never sees.

    >>> m = lefkovitch_model([0.2, 0.4, 0.9], [0, 0, 3], [1, 2, np.inf], census="post")
    >>> round(bridge.growth_rate(m), 6)
    0.996647
    """
    one_of(method, "method", ("stable", "stationary", "geometric"))
    s, b = _rates(survival, births)
    T, n = amounts(durations, "durations", most=np.inf), s.shape[-1]
    if T.shape != (n,) or (T < 1).any() or np.isinf(T[:-1]).any():
        raise BridgeError(
            f"durations needs {n} numbers of steps, each 1 or more. Only the last may be infinite."
        )
    if stages is not None and (isinstance(stages, str) or len(stages) != n):
        raise BridgeError(f"There are {n} stages, so stages needs {n} names, not {stages!r}.")
    if method == "geometric":
        leaving = 1 / T
    else:
        x = s / _euler_lotka(s, b, T) if method == "stable" else s
        with np.errstate(all="ignore"):
            leaving = np.where(np.isinf(T), 0, np.where(x > 0, 1 / _series(1 / x, T), T == 1))
    return _birth_pulse(s, leaving, b, census, stages, projection_interval)


def from_life_table(
    survivorship: ArrayLike,
    births: ArrayLike,
    *,
    census: Literal["pre", "post", "flow"],
    final_survival: float | None = None,
    projection_interval: float | None = None,
) -> xr.Dataset:
    """A Leslie model from the columns lx (on any scale) and mx of a life table, from age 0.

    `census` is as in `leslie_model`, or "flow" where births go on all the time; then class x holds
    ages x to x + 1, lx and mx are taken as linear between ages, and no one breeds in the step of
    its birth. Life ends after the last age, unless `final_survival` gives the survival from then.

    >>> from_life_table([100, 50, 20, 0], [0, 1, 4, 0], census="pre")["A"].values
    array([[0.5, 2. ],
           [0.4, 0. ]])
    """
    one_of(census, "census", ("pre", "post", "flow"))
    lx, mx = amounts(survivorship, "survivorship"), amounts(births, "births")
    if lx.ndim != 1 or lx.shape != mx.shape or np.count_nonzero(lx) < 2:
        raise BridgeError("survivorship and births need a value for each of at least two ages.")
    if (rises := np.flatnonzero(np.diff(lx) > 0)).size:
        raise BridgeError(
            f"survivorship rises at age {rises[0] + 1}. It is the number or share still alive; "
            "for survival from one age to the next, use leslie_model."
        )
    if final_survival is None and lx[-1] > _SURVIVORS_LEFT * lx[0]:
        warn(
            f"{lx[-1] / lx[0]:.0%} are alive at the last age of the life table, and all are taken "
            "to die then. Give final_survival (0 if they do)."
        )
    last = float(amounts(final_survival or 0, "final_survival", most=1))
    if last and not lx[-1]:
        raise BridgeError("No one is alive at the last age, so final_survival has no meaning.")
    lx, mx = lx[lx > 0] / lx[0], mx[lx > 0]
    if census != "flow":
        survival = np.append(lx[1:] / lx[:-1], last)
        return leslie_model(survival, mx, census=census, projection_interval=projection_interval)
    lived = (lx + np.append(lx[1:], lx[-1] * last)) / 2
    P, n = np.append(lived[1:] / lived[:-1], last), len(lx)
    in_class = (mx + np.append(mx[1:], mx[-1] if last else 0)) / 2
    U, F = _moves(P, np.arange(n) < n - 1), np.zeros((n, n))
    F[0] = lived[0] * (in_class + in_class @ U) / 2
    names = [f"{age}+" if age == n - 1 and last else str(age) for age in range(n)]
    return model(U=U, F=F, stages=names, projection_interval=projection_interval)


def _rates(survival: Any, births: Any) -> tuple[Array, Array]:
    s, b = amounts(survival, "survival", most=1), amounts(births, "births")
    try:
        if not (s.ndim and b.ndim and s.shape[-1] == b.shape[-1] > 1):
            raise ValueError
        s, b = np.broadcast_arrays(s, b)
    except ValueError:
        raise BridgeError(
            "survival and births need a value for each of the same two or more classes, from "
            f"birth on, but have shapes {s.shape} and {b.shape}."
        ) from None
    if b[..., 0].any():
        raise BridgeError(
            "births[0] must be 0: the first class starts at birth, and newborns do not breed. "
            "Put their survival first, with 0 births, even for a pre-breeding census."
        )
    return s, b


def _moves(survival: Array, leaving: Array) -> Array:
    """U, where a share of the survivors moves to the next class or, from the last, dies."""
    n = survival.shape[-1]
    stay, go = survival * (1 - leaving), survival * leaving
    return np.eye(n) * stay[..., None, :] + np.eye(n, k=-1) * go[..., None, :]


def _birth_pulse(
    survival: Array,
    leaving: Array,
    births: Array,
    census: str,
    names: Sequence[str] | None,
    projection_interval: float | None,
) -> xr.Dataset:
    """A step is survival and then breeding, or the reverse: the same two factors, so the same λ."""
    one_of(census, "census", ("pre", "post"))
    U = _moves(survival, leaving)
    B = np.zeros_like(U)
    B[..., 0, :] = births
    F = B @ U if census == "post" else U @ B
    if census == "pre" and (leaving[..., 0] == 1).all():
        U, F, names = U[..., 1:, 1:], F[..., 1:, 1:], None if names is None else list(names)[1:]
    return model(U=U, F=F, stages=names, projection_interval=projection_interval)


def _series(x: Array, T: Array) -> Array:
    """1 + x + … + x^(T−1), accurate near x = 1."""
    return np.where(x == 1, T, np.expm1(T * np.log(x)) / np.expm1(np.log(x)))


def _euler_lotka(s: Array, b: Array, T: Array) -> Array:
    """λ of the age-classified model, by bisection of its logarithm. 1 where no one is born."""

    def discounted_births(log_growth: Array) -> Array:
        x = s / np.exp(log_growth)
        reach = np.cumprod(np.concatenate([np.ones_like(x[..., :1]), (x**T)[..., :-1]], -1), -1)
        terms = np.where((b > 0) & (reach > 0), b * reach * _series(x, T), 0)
        return terms.sum(axis=-1, keepdims=True)

    high = np.log1p(b.max(axis=-1, keepdims=True))
    low = np.full_like(high, -30.0)
    with np.errstate(all="ignore"):
        barren = discounted_births(np.zeros_like(high)) == 0
        for _ in range(70):
            middle = (low + high) / 2
            above = discounted_births(middle) > 1
            low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(barren, 1, np.exp(high))
