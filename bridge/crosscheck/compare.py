"""Our values against R's, for every model and row."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bridge
from bridge.crosscheck.counterpart import Counterpart
from bridge.crosscheck.exact import BITS, Exact, flint
from bridge.crosscheck.judge import AGREED, Verdict, difference, is_undefined, judge
from bridge.crosscheck.report import Report
from bridge.crosscheck.rsession import Answers
from bridge.errors import BridgeWarning
from bridge.stack.stack import Stack
from bridge.stack.variables import FACTS, Array

_COLUMNS = ["statistic", "position", "model", "outcome", "explanation", "difference", "ours", "r"]


def compare(stack: Stack, rows: Sequence[Counterpart], answers: Answers) -> Report:
    records: list[list[tuple[Any, ...]]] = [[()] * len(stack) for _ in rows]
    with flint().ctx.workprec(BITS), np.errstate(invalid="ignore"):
        for n, models in stack.by_size().items():
            positions = np.flatnonzero(stack.sizes == n).tolist()
            referees = _referees(models)
            for row, found in zip(rows, records, strict=True):
                for at, model, ours in zip(positions, referees, _ours(row, models), strict=True):
                    theirs = answers.values[row.name][at]
                    gap = np.nan if is_undefined(ours) else difference(ours, theirs, row.tolerance)
                    same = gap <= row.tolerance
                    verdict = Verdict(AGREED) if same else judge(row, model, ours, theirs)
                    values = map(_plain, (ours, theirs))
                    found[at] = (row.name, at, stack._labels[at], *verdict, gap, *values)
    table = pd.DataFrame([record for found in records for record in found], columns=_COLUMNS)
    return Report(table, answers.versions)


def _referees(models: xr.Dataset) -> list[Exact]:
    matrices = {str(name): matrix.values for name, matrix in models.items()}
    facts = {name: models[name].values for name in FACTS}
    return [
        Exact({n: m[i] for n, m in matrices.items()}, {n: f[i] for n, f in facts.items()})
        for i in range(models.sizes["model"])
    ]


def _ours(row: Counterpart, models: xr.Dataset) -> Array:
    """Through the public function, as a user would call it. One flat row per model."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BridgeWarning)
        result = (
            row.ours(models) if row.ours else getattr(bridge, row.statistic)(models, **row.options)
        )
    return np.asarray(result, dtype=float).reshape(models.sizes["model"], -1)


def _plain(value: Array | str) -> Any:
    return value if isinstance(value, str) or value.size != 1 else value.item()
