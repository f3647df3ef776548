"""lefko3's analyses of a lefkoMat or a matrix. Its builders are not checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.crosscheck.audit.call import Call, NotChecked, square
from bridge.crosscheck.audit.values import RList, plain
from bridge.crosscheck.conditions import cause
from bridge.crosscheck.counterparts.calls import reads
from bridge.limits import limit
from bridge.rdata import sparse
from bridge.stack.variables import Array

_REVERSED = cause(
    "reversed_signs",
    "lefko3's small-noise LTRE reverses the signs of the elasticity, CV and correlation parts, and "
    "takes negative correlations as 0",
)
_LEFT_OUT = cause("lacking_cell", "lefko3 counts nothing for a cell that one population lacks")
_PAIRED = {"cont_elas": "elasticity", "cont_cv": "cv", "cont_corr": "correlation"}


def _is(value: Any, name: str) -> bool:
    return isinstance(value, RList) and value.source.inherits(name)


def _dense(matrix: Any) -> Array:
    if isinstance(matrix, RList) and sparse.is_sparse(matrix.source):
        if sparse.shape_of(matrix.source)[0] > limit("stages"):
            raise NotChecked("the matrices are too large to recompute")
        matrix = plain(sparse.densified(matrix.source))
    return square(matrix)


def _models(mats: Any) -> list[Array]:
    if _is(mats, "lefkoMat"):
        return [_dense(A) for A in mats["A"]]
    if isinstance(mats, RList):
        raise NotChecked("the models are neither a lefkoMat nor one matrix")
    return [square(mats)]


def _absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and np.isnan(value))


def _each(c: Call, row: str, theirs: Any, models: list[Array]) -> None:
    for i, (own, A) in enumerate(zip(theirs, models, strict=True), 1):
        c.row(row, own, {"A": A}, f"matrix {i}" * (len(models) > 1))


@reads("lefko3::lambda3")
def _lambda3(c: Call, mpm: Any, style: Any = None, force_sparse: Any = None) -> None:
    models = _models(mpm)
    _each(
        c, "growth_rate", np.ravel(c.result["lambda"] if _is(mpm, "lefkoMat") else c.result), models
    )


def _of_a(row: str, values: Callable[[Any, int], Any]) -> Callable[..., None]:
    """Of a historical model, the results for its pairs are checked, and not their sums."""

    def read(c: Call, mats: Any, stochastic: bool = False, **_: Any) -> None:
        if stochastic:
            raise NotChecked("its stochastic form is not checked")
        models = _models(mats)
        _each(
            c, row, values(c.result, len(models)) if _is(mats, "lefkoMat") else [c.result], models
        )

    return read


def _vectors(name: str) -> Callable[[Any, int], Any]:
    return lambda found, k: np.reshape(
        (found["hist"] if "hist" in found.names else found)[name], (k, -1)
    )


def _matrices(found: Any, _: int) -> list[Array]:
    return [_dense(M) for M in found[0] or found[1]]


reads("lefko3::stablestage3")(_of_a("stable_stage", _vectors("ss_prop")))
reads("lefko3::elasticity3")(_of_a("elasticity", _matrices))
reads("lefko3::sensitivity3")(_of_a("sensitivity", _matrices))


@reads("lefko3::repvalue3")
def _repvalue3(c: Call, mats: Any, stochastic: bool = False, **_: Any) -> None:
    """lefko3 scales by the first value that is not 0. If that is a later one, scale is ignored."""
    if stochastic:
        raise NotChecked("its stochastic form is not checked")
    models = _models(mats)
    found = _vectors("rep_value")(c.result, len(models)) if _is(mats, "lefkoMat") else [c.result]
    for i, (own, A) in enumerate(zip(found, models, strict=True), 1):
        values, part = np.ravel(own), f"matrix {i}" * (len(models) > 1)
        if values[0] != 0:
            c.row("reproductive_value", values, {"A": A}, part)
        else:
            scaled = values / values[np.abs(values).argmax()]
            c.varied("reproductive_value", scaled, {"A": A}, part, scale="max")


def _patches(mats: Any) -> list[str]:
    if not _is(mats, "lefkoMat"):
        raise NotChecked("the models are not a lefkoMat")
    columns = (np.atleast_1d(mats["labels"][name]) for name in ("pop", "patch"))
    return [f"{pop} {patch}" for pop, patch in zip(*columns, strict=True)]


def _by_patch(mats: Any) -> list[Array]:
    patches, A = np.array(_patches(mats)), np.array(_models(mats))
    return [A[patches == patch] for patch in dict.fromkeys(patches)]


@reads("lefko3::ltre3")
def _ltre3(
    c: Call,
    mats: Any,
    refmats: Any = None,
    ref: Any = None,
    tweights: Any = None,
    **_: Any,
) -> None:
    if "cont_sd" in c.result.names or not _absent(tweights):
        raise NotChecked("its simulated form and weights are not checked")
    own = _absent(refmats)
    others = np.array(_models(mats if own else refmats))
    others = others if _absent(ref) else others[np.atleast_1d(ref).astype(int) - 1]
    if "cont_cv" not in c.result.names:
        ours = c.ours("ltre", np.array(_models(mats)), reference=others.mean(axis=0))
        c.same("ltre", [*map(_dense, c.result["cont_mean"])], ours["contribution"], "cont_mean")
        return
    patches = _by_patch(mats)
    others = np.mean(patches, axis=0) if own and _absent(ref) else others
    options = {"design": "stochastic", "method": "small_noise", "baseline": "reference", "ddof": 1}
    for i, years in enumerate(patches):
        ours = c.ours("ltre", years, reference=others, **options)
        lacking = (years.mean(axis=0) == 0) != (others.mean(axis=0) == 0)
        theirs = _dense(c.result["cont_mean"][i])
        means = ours["contribution_mean"].to_numpy()
        c.same("ltre", theirs[~lacking], means[~lacking], "cont_mean")
        if lacking.any():
            c.same("ltre", theirs[lacking], means[lacking], "cont_mean", causes=[_LEFT_OUT])
        for part, name in _PAIRED.items():
            by_cell = _dense(c.result[part][i]).sum(axis=1).reshape(means.shape).T
            c.same("ltre", by_cell, ours[f"contribution_{name}"], part, causes=[_REVERSED])


@reads("lefko3::lmean")
def _lmean(c: Call, mats: Any, matsout: Any = None, force_sparse: Any = None) -> None:
    """The patches' means come first. Those of whole populations are not checked."""
    if matsout not in (None, "all", "patch"):
        raise NotChecked("only the means of patches are checked")
    for years, theirs in zip(_by_patch(mats), c.result["A"], strict=False):
        c.same("elementwise", _dense(theirs), c.ours("elementwise", list(years)))


@reads("lefko3::projection3")
def _projection3(
    c: Call,
    mpm: Any,
    nreps: Any = None,
    times: float = 10_000,
    stochastic: bool = False,
    start_vec: Any = None,
    growthonly: Any = None,
    quiet: Any = None,
    sparse: Any = None,
) -> None:
    """Each patch's years in turn, for at most the first 200 steps."""
    if stochastic:
        raise NotChecked("its stochastic form is not checked")
    steps = min(int(times), 200)
    for years, theirs in zip(_by_patch(mpm), c.result["projection"], strict=False):
        start = np.ones(years.shape[-1]) if start_vec is None else np.ravel(start_vec)
        order = np.resize(np.arange(len(years)), steps)
        ours = c.ours("simulate", years, initial=start, sequence=order, runs=1)["stage_mean"]
        c.same("simulate[sequence]", np.asarray(theirs[0]).T[: steps + 1], ours, "projection")
