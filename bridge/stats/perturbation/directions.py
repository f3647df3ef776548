"""What it means to perturb a cell, a type of transition or a vital rate.

Each is a direction: the change in the matrices per unit of the quantity, or for an elasticity per
unit of its logarithm.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.transitions import TYPES, Possible, per_survivor, possible_cells, region

Target: TypeAlias = Literal["A", "U", "F", "C", "transitions", "vital_rates", "triangle"]


class Direction(NamedTuple):
    """(k, n, n) changes to A alone, or to some of U, F and C; and the cells that have the rate."""

    changes: dict[str, Array]
    cells: Array


def of_cells(m: Batch, name: str, *, relative: bool) -> Direction:
    M = getattr(m, name)
    return Direction({name: M if relative else np.ones_like(M)}, np.ones(M.shape, bool))


def of_transitions(
    m: Batch, kept: Array, possible: Possible, *, relative: bool
) -> dict[str, Direction]:
    """All the cells of a type, each by the same amount or by the same share."""
    found = {}
    for kind, name in TYPES.items():
        M = getattr(m, name)
        cells = possible_cells(m, name, possible) & region(kind, m.n) & kept
        found[kind] = Direction({name: np.where(cells, M if relative else 1.0, 0.0)}, cells)
    return found


def of_triangle(
    m: Batch, kept: Array, possible: Possible, *, relative: bool
) -> dict[str, Direction]:
    """Silvertown's three corners."""
    stasis, shrinkage, growth, sexual, clonal = of_transitions(
        m, kept, possible, relative=relative
    ).values()
    return {
        "reproduction": Direction(sexual.changes | clonal.changes, sexual.cells | clonal.cells),
        "stasis": Direction(
            {"U": stasis.changes["U"] + shrinkage.changes["U"]}, stasis.cells | shrinkage.cells
        ),
        "growth": growth,
    }


def of_vital_rates(
    m: Batch, kept: Array, possible: Possible, *, relative: bool
) -> dict[str, Direction]:
    """Every cell is survival times a rate per survivor, and stasis is what the others leave."""
    parts = {"U": m.U, "F": m.F, "C": m.C}
    survival = m.U.sum(axis=1, keepdims=True)
    alive = (survival > 0) & kept.any(axis=1, keepdims=True)
    whole = {name: (M if relative else per_survivor(M, m.U)) * alive for name, M in parts.items()}
    found = {"survival": Direction(whole, alive)}

    choice = (possible_cells(m, "U", possible).sum(axis=1, keepdims=True) > 1) & (survival > 0)
    for kind in ("growth", "shrinkage", "fecundity", "clonality"):
        name = TYPES[kind]
        cells = possible_cells(m, name, possible) & region(kind, m.n) & kept
        cells &= choice | (name != "U")
        change = cells * (parts[name] if relative else np.where(survival > 0, survival, 1))
        if name == "U":
            change = change - np.eye(m.n) * change.sum(axis=1, keepdims=True)
        found[kind] = Direction({name: change}, cells)
    return found
