"""Which models hold zeros that mean unknown."""

from bridge.stack import layout
from bridge.stack.stack import Stack, variables_of
from bridge.stack.variables import MATRICES, Array


def matrices(stack: Stack) -> dict[str, Array]:
    """The flat A, U, F and C. A Stack of A alone has missing parts."""
    arrays = variables_of(stack)
    return {
        name: arrays[name] if name in arrays else layout.unknown(arrays["A"]) for name in MATRICES
    }


def any_cell(stack: Stack, cells: Array) -> Array:
    """For each model, whether any of its cells is marked."""
    return layout.any_cell(cells, stack.sizes)


def unknowns(stack: Stack) -> tuple[Array, Array]:
    """The models without a split, and those without fecundity, as the statistics see them."""
    facts = variables_of(stack)
    filled = {name: any_cell(stack, values > 0) for name, values in matrices(stack).items()}
    blank = filled["A"] & ~(filled["U"] | filled["F"] | filled["C"])
    no_split = blank | (~facts["split_known"] & ~filled["U"]) | ("U" not in facts)
    return no_split, ~facts["fecundity_known"] & ~filled["F"]
