"""Rcompadre's flags, groups and averages."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import bridge
from bridge.crosscheck.audit.call import Call, NotChecked, flat, square
from bridge.crosscheck.audit.values import RList
from bridge.crosscheck.conditions import cause
from bridge.crosscheck.counterparts.calls import reads
from bridge.formats.grids import matrix_strings
from bridge.formats.r.flag_names import R_NAMES
from bridge.formats.r.ordinary import from_r
from bridge.stack.stack import Stack, as_stack
from bridge.stack.variables import Array

_FUNCTIONS: dict[str, Any] = {name: name for name in ("mean", "median", "sd", "variance")}
_FUNCTIONS |= {"sum": np.sum, "min": np.min, "max": np.max}


def _stack(value: Any) -> Stack:
    """Of a database, one model of one, or a list of such models."""
    if "data" in value.names:
        return as_stack(from_r(value.source))
    each = [value] if "matA" in value.names else value
    classes = [np.ravel(m["matrixClass"]["MatrixClassOrganized"]).tolist() for m in each]
    return bridge.build_database([square(m["matA"]) for m in each], stage_classes=classes)


def _cells(each: Any) -> Array:
    return np.concatenate([flat(matrix) for matrix in each])


@reads("Rcompadre::cdb_flag")
def _cdb_flag(c: Call, cdb: Any, checks: Any = None) -> None:
    stack, theirs = _stack(cdb), c.result["data"]
    asked = list(R_NAMES) if checks is None else np.ravel(checks).tolist()
    table = c.ours("flags", stack, checks=checks and asked)
    for check in asked:
        name, flags = R_NAMES[check], flat(theirs[check])
        ours = table[name].to_numpy(float, na_value=np.nan)
        # Where there is no telling, R's flag claims nothing: others mark those models.
        ours = np.where(np.isnan(ours), flags, ours)
        if name in ("ergodic", "irreducible", "primitive"):
            for i in np.flatnonzero((ours != flags) & ~np.isnan(ours)).tolist():
                A = stack[i]["A"].to_numpy()
                c.row(f"is_{name}", flags[i], {"A": A}, f"{check} of row {i + 1}")
                ours[i] = flags[i]
        c.same("flags", flags, ours, check)


def _average(c: Call, theirs: Any, each: Any, function: Any, na_rm: bool, part: str = "") -> None:
    values = np.array([square(matrix) for matrix in each])
    ours = c.ours("elementwise", values, function=function, missing="skip" if na_rm else None)
    zeros = cause(
        "missing_as_zero",
        "a cell is missing, and Rcompadre counts it as 0 in place of leaving it out",
        lambda _: na_rm and np.isnan(values).any(),
        gives=lambda _: bridge.elementwise(np.nan_to_num(values), function=function),
    )
    c.same("elementwise", theirs, ours, part, causes=[zeros])


def _summary(function: str | None) -> Callable[..., None]:
    def read(
        c: Call, x: Any, na_rm: bool = False, fun: Any = None, na_handling: str = "stop"
    ) -> None:
        name, skip = _FUNCTIONS.get(function or fun), na_rm or na_handling == "ignore"
        if name is None:
            raise NotChecked("fun is a function in R, which the audit cannot repeat")
        fill = np.nan_to_num if na_handling == "zero" else np.asarray
        if not isinstance(c.result, RList):
            _average(c, c.result, map(fill, x), name, skip)
            return
        for part in ("matA", "matU", "matF", "matC"):
            each = x["data"]["mat"] if "data" in x.names else x
            _average(c, c.result[part], [fill(m[part]) for m in each], name, skip, part)

    return read


for _name in ("mean", "median", "sd"):
    reads(f"Rcompadre::mat_{_name}", f"Rcompadre::mpm_{_name}")(_summary(_name))
reads("Rcompadre::mat_elementwise_apply", "Rcompadre::mpm_elementwise_apply")(_summary(None))


def _groups(c: Call, cdb: Any, by: list[str]) -> None:
    """The numbers are labels, so both are renumbered in order of first appearance."""
    ours = c.ours("group_ids", _stack(cdb), by=by)
    c.same("group_ids", pd.factorize(flat(c.result))[0], pd.factorize(flat(ours))[0])


@reads("Rcompadre::cdb_id")
def _cdb_id(c: Call, cdb: Any, columns: Any) -> None:
    _groups(c, cdb, np.ravel(columns).tolist())


@reads("Rcompadre::cdb_id_studies")
def _cdb_id_studies(
    c: Call, cdb: Any, columns: Any = ("Authors", "Journal", "YearPublication", "DOI_ISBN")
) -> None:
    _groups(c, cdb, np.ravel(columns).tolist())


@reads("Rcompadre::cdb_id_stages")
def _cdb_id_stages(c: Call, cdb: Any, stage_def: str = "MatrixClassAuthor") -> None:
    _groups(c, cdb, ["species", "stage_names" if "Au" in stage_def else "stage_classes"])


@reads("Rcompadre::cdb_collapse")
def _cdb_collapse(c: Call, cdb: Any, columns: Any) -> None:
    options = {"by": np.ravel(columns).tolist(), "ignore": ["stage_names", "projection_interval"]}
    ours = c.ours("collapse_models", _stack(cdb), **options)
    theirs = _cells(m["matA"] for m in c.result["data"]["mat"])
    c.same("elementwise", theirs, _cells(m["A"] for m in ours), "matA")


@reads("Rcompadre::cdb_mean_matF")
def _cdb_mean_mat_f(
    c: Call, cdb: Any, columns: Any = ("SpeciesAuthor", "MatrixPopulation", "MatrixDimension")
) -> None:
    stack, by = _stack(cdb), np.ravel(columns).tolist()
    ours = c.ours(
        "with_mean_fecundity", stack, by=by, ignore=["stage_names", "projection_interval"]
    )
    c.same("elementwise", _cells(c.result), _cells(m["F"] for m in ours))


@reads("Rcompadre::cdb_check_species")
def _cdb_check_species(c: Call, cdb: Any, species: Any, return_db: bool = False) -> None:
    if not return_db:
        ours = c.ours("find_species", _stack(cdb), names=np.ravel(species).tolist())
        c.same("group_ids", c.result["in_db"], ours["found"])


def _classes(name: str) -> Callable[..., None]:
    def read(c: Call, object: Any) -> None:
        ours = c.ours("stage_classes", _stack(object))[name]
        c.equivalent += f'["{name}"]'
        c.same("stage_classes", c.result, ours + (name == "first_active"))

    return read


reads("Rcompadre::mpm_first_active")(_classes("first_active"))
for _short, _name in (("prop", "propagule"), ("active", "active"), ("dorm", "dormant")):
    reads(f"Rcompadre::mpm_has_{_short}")(_classes(f"has_{_name}"))


@reads("Rcompadre::string_to_mat")
def _string_to_mat(c: Call, mat_str: str) -> None:
    c.equivalent = 'bridge.read("flat.csv")'
    c.same("model", c.result, matrix_strings.parse(mat_str))
