"""The shape of the life cycle."""

from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.lift import statistic
from bridge.stats.growth import spectrum


@statistic()
def is_irreducible(m: Batch) -> Array:
    """Whether every stage leads to every other. In R: `popdemo::isIrreducible`.

    >>> is_irreducible([[0, 2.5, 0], [0.4, 0.3, 0], [0, 0.2, 0.9]])
    False
    """
    return spectrum(m).graph.irreducible


@statistic()
def is_primitive(m: Batch) -> Array:
    """Whether A is irreducible and its cycle lengths have no common divisor above 1.

    Then the population settles at the stable stage from any start. In R: `popdemo::isPrimitive`.

    >>> is_primitive([[0, 0, 2.5], [0.4, 0, 0], [0, 0.3, 0]])
    False
    """
    return spectrum(m).graph.primitive


@statistic()
def is_ergodic(m: Batch) -> Array:
    """Whether every stage has a positive reproductive value.

    That is, one class of stages grows at λ and all stages lead to it, so that the long run is the
    same from any start. In R: `popdemo::isErgodic`.

    >>> is_ergodic([[0.2, 0], [0.5, 0.9]])
    True
    """
    s = spectrum(m)
    return s.simple & s.graph.upstream(s.dominant).all(axis=1)
