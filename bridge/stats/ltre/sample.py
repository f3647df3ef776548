"""The models that an experiment compares, as one array with its labels."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.limits import limit
from bridge.stack.align import Axis, unlabelled
from bridge.stack.dense import as_dataset, stage_labels, stage_names
from bridge.stack.facts import column
from bridge.stack.foreign import as_models
from bridge.stack.lists import leading_axis, with_one_order
from bridge.stack.sparse import data_of, dense, holds_scipy
from bridge.stack.stack import Stack, model_axis
from bridge.stack.variables import MATRIX_DIMS, VARIABLES, Array
from bridge.stats.engine.call import too_large
from bridge.stats.growth import growth_rate
from bridge.stats.numerics.sparse import SMALL


@dataclass(frozen=True)
class Sample:
    """`A` is (*outer, k, n, n): k models along `dim`, once for each cell of the outer dimensions.

    An unusable model is all NaN.
    """

    A: Array
    dim: Hashable
    outer: tuple[Hashable, ...]
    # Those of the outer dimensions and of the stages; then those along `dim`.
    coords: dict[Hashable, Any]
    labels: dict[Hashable, Any]
    table: pd.DataFrame
    axis: Axis
    intervals: Array
    single: bool

    def factor(self, name: str) -> pd.Series:
        if (values := column(self.table, name)) is None:
            known = ", ".join(map(str, self.table.columns)) or "none"
            raise BridgeError(f"by={name!r} is no column or coordinate. The models have: {known}.")
        return values

    def spelled_out(self, what: str) -> "Sample":
        """With dense matrices, for a design that needs them."""
        if holds_scipy(self.A) and self.A.shape[-1] > limit("stages"):
            raise too_large(what, self.A.shape[-1])
        return replace(self, A=dense(self.A))


def sample_of(models: Any, dim: Hashable | Iterable[Hashable] | None = None) -> Sample:
    """Large sparse models stay sparse."""
    dataset, stack = _dataset(models := as_models(models))
    dataset = with_one_order(dataset)
    leading = dataset["A"].dims[:-2]
    own = leading if dim is None else (dim,) if isinstance(dim, str) else tuple(dim)  # type: ignore[arg-type]
    if not set(own) <= set(leading) or (leading and not own):
        raise BridgeError(f"dim must be among the models' dimensions {leading}, not {dim!r}.")
    outer = tuple(name for name in leading if name not in own)
    n, sizes = dataset.sizes["to_stage"], {name: dataset.sizes[name] for name in own}
    if not dataset["A"].size:
        raise BridgeError("There are no models to compare.")
    # Its warning counts the unusable models, and those whose fecundity was not measured.
    usable = np.isfinite(growth_rate(dataset))
    A = data_of(dataset["A"].where(usable).transpose(*outer, *own, *MATRIX_DIMS))
    A = (A if n > SMALL else dense(A)).reshape(*A.shape[: len(outer)], -1, n, n)

    plain = {name: c.variable for name, c in dataset.coords.items() if name not in VARIABLES}
    plain |= {name: xr.Variable(name, np.arange(sizes[name])) for name in own if name not in plain}
    along = {
        name: values.to_base_variable().set_dims(sizes).values.ravel()
        for name, values in plain.items()
        if values.dims and set(values.dims) <= set(own)
    }
    axis = own[0] if len(own) == 1 else "model"
    names = stage_names(dataset).reshape(-1, n)
    intervals = np.ravel(dataset.get("projection_interval", np.nan))
    check_intervals(intervals)
    labels = stage_labels(names[0]) if (names == names[0]).all() else np.arange(n)
    coords = {name: values for name, values in plain.items() if set(values.dims) <= set(outer)}
    table = pd.DataFrame(along) if stack is None else stack.metadata
    if isinstance(models, Stack):
        compared = model_axis(models)
    elif stack is None and len(own) == 1 and axis in dataset.indexes:
        compared = leading_axis(dataset, axis)
    else:
        bare = [name for name in own if name not in dataset.coords]
        compared = unlabelled("models", A.shape[-3], table.drop(columns=bare, errors="ignore"))
    return Sample(
        A=A,
        dim=axis,
        outer=outer,
        coords=coords | dict.fromkeys(MATRIX_DIMS, labels),
        labels={name: (axis, v, None, plain[name].encoding) for name, v in along.items()},
        table=table,
        axis=compared,
        intervals=intervals,
        single=not leading,
    )


def check_intervals(intervals: Array) -> None:
    """λ is compared per step."""
    if len(known := np.unique(intervals[~np.isnan(intervals)])) > 1:
        raise BridgeError(
            f"The models have different projection intervals ({known[0]:g} and {known[1]:g} "
            "years), so their λ cannot be compared. Choose models of one interval."
        )


def _dataset(models: Any) -> tuple[xr.Dataset, Stack | None]:
    if isinstance(models, list | tuple) and any(
        isinstance(m, xr.Dataset | xr.DataArray | pd.DataFrame) for m in models
    ):
        models = Stack(models)
    if isinstance(models, Stack):
        if not len(models):
            raise BridgeError("There are no models to compare.")
        if np.ptp(models.sizes):
            raise BridgeError("The models differ in size. Choose models with the same stages.")
        return models.to_xarray(), models
    dataset = as_dataset(models)
    if "n_stages" in dataset.coords and (dataset["n_stages"] < dataset.sizes["to_stage"]).any():
        raise BridgeError("The models are padded. Choose them from the Stack, all of one size.")
    return dataset, None
