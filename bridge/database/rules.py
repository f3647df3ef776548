"""Named rules for choosing models, and the published sets of them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from bridge.database import columns
from bridge.database.flags import FLAGS, flags
from bridge.database.stage_classes import stage_classes
from bridge.database.unknowns import any_cell, matrices, unknowns
from bridge.stack.stack import Stack

# True, false or unknown for each model.
Test: TypeAlias = Callable[[Stack], pd.Series]


def _flag(name: str) -> Test:
    return lambda stack: flags(stack, checks=name)[name]


def _among(name: str, *values: str) -> Test:
    def test(stack: Stack) -> pd.Series:
        words = columns.text(columns.need(stack, name)).str.casefold()
        return columns.truth(words.isin(values), words.notna())

    return test


def _not(test: Test) -> Test:
    return lambda stack: ~test(stack)


def _three_years(stack: Stack) -> pd.Series:
    years = columns.numbers(columns.need(stack, "StudyDuration"))
    return columns.truth(np.nan_to_num(years) >= 3, ~np.isnan(years))


def _annual_step(stack: Stack) -> pd.Series:
    years = stack.dataset["projection_interval"].values
    return columns.truth(years == 1, ~np.isnan(years))


def _some_reproduction(stack: Stack) -> pd.Series:
    flat, (no_split, no_fecundity) = matrices(stack), unknowns(stack)
    some = any_cell(stack, (flat["F"] > 0) | (flat["C"] > 0)) & ~no_split
    missing = any_cell(stack, np.isnan(flat["F"]) | np.isnan(flat["C"]))
    return columns.truth(some, some | ~(missing | no_split | no_fecundity))


def _fecundity_measured(stack: Stack) -> pd.Series:
    # Recent releases leave MatrixFec blank for many models, whose F then speaks for itself.
    denied = ~stack.dataset["fecundity_known"].values
    stated = columns.optional_text(stack, "MatrixFec").eq("Yes").to_numpy(bool)
    shown = stated | any_cell(stack, matrices(stack)["F"] > 0)
    return columns.truth(shown & ~denied, shown | denied)


def _no_seed_stage(stack: Stack) -> pd.Series:
    return ~pd.Series(stage_classes(stack)["has_propagule"].values, dtype="boolean")


RULES: dict[str, Test] = {
    **{name: _flag(name) for name in FLAGS},
    "three_years": _three_years,
    "unmanipulated": _among("MatrixTreatment", "unmanipulated"),
    "no_annuals": _not(_among("OrganismType", "annual")),
    "no_trees_palms_algae": _not(_among("OrganismType", "tree", "palm", "algae")),
    "mean_matrix": _among("MatrixComposite", "mean"),
    "three_stages": lambda stack: pd.Series(stack.sizes > 2, dtype="boolean"),
    "survival_at_most_one": _not(_flag("survival_above_one")),
    "some_reproduction": _some_reproduction,
    "fecundity_measured": _fecundity_measured,
    "annual_step": _annual_step,
    "no_seed_stage": _no_seed_stage,
}

RULE_SETS = {
    "salguero-gomez-2018": (
        "irreducible",
        "primitive",
        "three_years",
        "unmanipulated",
        "no_annuals",
        "no_trees_palms_algae",
        "mean_matrix",
        "three_stages",
        "survival_at_most_one",
        "some_reproduction",
    ),
    "takada-2018": (
        "survival_at_most_one",
        "fecundity_measured",
        "annual_step",
        "unmanipulated",
        "primitive",
        "no_seed_stage",
    ),
}
