"""Transformations that keep the stages: splitting, scaling and naming."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError
from bridge.stack.align import aligned, stage_axis
from bridge.stack.rounding import remainder
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.transform import Changed, transformation
from bridge.stats.growth import spectrum
from bridge.stats.perturbation.scenarios import amount, note_survival
from bridge.stats.transitions import cell_values

# The first column of each rule's cells in the top row.
_RULES = {"first_row": 0, "first_row_except_stasis": 1}


@transformation
def split(m: Batch, *, fecundity: Any = None, clonality: Any = None) -> Changed:
    """The models with A divided into U, F and C by a rule that you state. U is what is left.

    `fecundity` and `clonality` are each "first_row", "first_row_except_stasis" (which leaves the
    first cell to U), a boolean mask of whole cells, or a matrix of amounts. Any earlier split is
    replaced. Undefined where they take more than A has. In R: `Rage::mpm_split`, `popbio::splitA`.

    Parameters
    ----------
    fecundity
        Which part of A is sexual reproduction: "first_row", "first_row_except_stasis", a matrix of
        true and false, or one of amounts.
    clonality
        The same for clonal reproduction.

    Returns
    -------
    The models, with U, F and C.

    >>> from bridge import net_reproductive_rate
    >>> round(net_reproductive_rate(split([[0.5, 2], [0.3, 0.4]], fecundity="first_row")), 6)
    1.5
    """
    if fecundity is None and clonality is None:
        raise BridgeError(
            f"The split is never guessed. Give fecundity: {', '.join(map(repr, _RULES))}, "
            "a boolean mask or a matrix."
        )
    A = m.published["A"].copy()
    (F, sexual), (C, clonal) = _part(m, fecundity, "fecundity"), _part(m, clonality, "clonality")
    # A whole cell leaves nothing, even if its value is missing.
    U = np.where(sexual, -C, np.where(clonal, -F, remainder(A, F, C))) + 0.0
    m.undefined("negative", ((U < 0) & (A >= 0)).any(axis=(1, 2)))
    matrices = {"A": A, "U": U, "F": F, "C": C}
    note_survival(m, matrices)
    return Changed(matrices, divided=True)


def _part(m: Batch, rule: Any, name: str) -> tuple[Array, Array]:
    """The amounts, and the cells that are taken whole."""
    A, cells = m.published["A"], np.zeros((m.n, m.n), bool)
    if isinstance(rule, str):
        if rule not in _RULES:
            raise BridgeError(
                f"{name} must be a matrix or one of {list(_RULES)}, not {rule!r}. For any other "
                "cells, give a matrix like A that holds their offspring, and 0 elsewhere."
            )
        cells[0, _RULES[rule] :] = True
    elif rule is not None:
        given = cell_values(m, rule, name)
        if not (np.isfinite(given) & (given >= 0)).all():
            raise BridgeError(f"{name} must be finite and not negative.")
        if pd.api.types.infer_dtype(np.ravel(rule)) != "boolean":
            return given, cells
        cells = given > 0
    return np.where(cells, A, 0.0), cells


@transformation
def scale_growth_rate(m: Batch, *, target: Any = 1.0) -> Changed:
    """The models with every cell multiplied by `target` / λ, so that they grow at `target`.

    The stable stage, reproductive values and elasticities stay as they were. Survival may come to
    exceed 1, which is noted. Undefined where λ is 0. In R: `Rage::scale_mpm_to_lambda1`.

    Parameters
    ----------
    target
        The growth rate to reach: one number, or one for each model.

    Returns
    -------
    The scaled models.

    >>> scale_growth_rate([[0, 8], [0.5, 0]]).round(6)
    array([[0.  , 4.  ],
           [0.25, 0.  ]])
    """
    root = spectrum(m).root
    m.undefined("nilpotent", root == 0)
    factor = amount(m, target, "target", positive=True) / root
    matrices = {name: M * factor[:, None, None] for name, M in m.published.items()}
    note_survival(m, matrices)
    return Changed(matrices)


@transformation
def name_stages(m: Batch, *, names: Sequence[str] | None = None, prefix: str = "stage_") -> Changed:
    """The models with these stage names, or with `prefix` and a number from 1.

    Numbers are padded with zeros, so that the names sort. In R: `Rage::name_stages`.

    Parameters
    ----------
    names
        A name for each stage.
    prefix
        Without `names`, what comes before each stage's number.

    Returns
    -------
    The models, with the new names.

    >>> name_stages([[0, 2], [0.5, 0]])["to_stage"].values.tolist()
    ['stage_1', 'stage_2']
    """
    if names is None:
        names = [f"{prefix}{number:0{len(str(m.n))}}" for number in range(1, m.n + 1)]
    if isinstance(names, Mapping | pd.Series) and m.k:
        if (m.stage_names != m.stage_names[0]).any():
            raise BridgeError("New names by old name need models that name their stages alike.")
        names = aligned(names, "names", stage_axis(m.stage_names[0]))
    if np.ndim(names) != 1 or len(names) != m.n:
        raise BridgeError(f"A model has {m.n} stages, so it needs {m.n} names, not {names!r}.")
    return Changed(m.published, names=[str(name) for name in names])
