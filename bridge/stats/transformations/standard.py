"""Reordering stages, and the four standard stages by which life cycles are compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bridge.errors import BridgeError
from bridge.stack.variables import Array
from bridge.stats.engine.batch import Batch
from bridge.stats.engine.lift import statistic
from bridge.stats.engine.options import Reproduction
from bridge.stats.engine.stages import one_stage, stage_mask
from bridge.stats.engine.transform import Changed, transformation
from bridge.stats.transformations.collapse import merged


@statistic("stage")
def reproductive_stages(m: Batch, *, reproduction: Reproduction = "both") -> Array:
    """Whether each stage has offspring. Undefined if any are missing. In R: `Rage::repro_stages`.

    Returns
    -------
    True or false for each stage.

    >>> reproductive_stages(model(U=[[0, 0], [0.5, 0]], F=[[0, 4], [0, 0]])).values
    array([False,  True])
    """
    return m.R(reproduction).any(axis=1)


def _reproductive(m: Batch, reproductive: Any, reproduction: Reproduction) -> Array:
    if reproductive is None:
        return reproductive_stages(m, reproduction=reproduction)
    return stage_mask(m, reproductive)


@statistic("stage")
def standard_stages(
    m: Batch,
    *,
    propagule: Any = None,
    reproductive: Any = None,
    reproduction: Reproduction = "both",
) -> dict[str, Array]:
    """Which stages are `propagule`, `pre_reproductive`, `reproductive` and `post_reproductive`.

    Each stage is one of these. Propagules are the stages that you name. Of the others, those that
    reproduce (or those named in `reproductive`) are reproductive, those before the first of them
    are pre-reproductive, and the rest are post-reproductive. Undefined where none reproduces.
    In R: `Rage::standard_stages`.

    A stage without offspring between two that have them is post-reproductive. Rage leaves it out. A
    propagule that reproduces is only a propagule, where Rage puts it in both groups.

    Returns
    -------
    Four masks, each true or false for each stage.

    >>> standard_stages(model(U=[[0, 0], [0.5, 0]], F=[[0, 4], [0, 0]]))["pre_reproductive"].values
    array([ True, False])
    """
    seeds, parents = stage_mask(m, propagule), _reproductive(m, reproductive, reproduction)
    parents = parents & ~seeds
    m.undefined("no_reproduction", ~parents.any(axis=1))
    begun = np.logical_or.accumulate(parents, axis=1)
    return {
        "propagule": seeds,
        "pre_reproductive": ~begun & ~seeds,
        "reproductive": parents,
        "post_reproductive": begun & ~parents & ~seeds,
    }


@transformation
def standardize(
    m: Batch,
    *,
    propagule: Any = None,
    reproductive: Any = None,
    reproduction: Reproduction = "both",
    drop_absent: bool = False,
) -> Changed:
    """The models collapsed to the four `standard_stages`, keeping λ and the stable stage.

    A stage that a life cycle lacks has a row and column of NaN. `drop_absent` leaves it out
    instead, which gives models that statistics can use. In R: `Rage::mpm_standardize`.

    `drop_absent` computes a Dask input, and needs a Stack if the models lack different stages. If a
    stage without offspring lies between two that have them, Rage 1.9.0 groups the stages by the
    places that they would have after rearranging.

    Parameters
    ----------
    drop_absent
        Leave out the standard stages that a life cycle lacks.

    Returns
    -------
    The collapsed models.

    >>> plant = model(U=[[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0.5]], F=[[0, 1, 1], [0] * 3, [0] * 3])
    >>> standardize(plant, drop_absent=True)["to_stage"].values.tolist()
    ['pre_reproductive', 'reproductive']
    """
    groups = standard_stages(
        m, propagule=propagule, reproductive=reproductive, reproduction=reproduction
    )
    members: Array = np.stack(list(groups.values()), axis=1)
    absent: Array = ~members.any(axis=2)
    matrices = merged(m, members)
    m.note("absent_stage", absent.any(axis=1) & (not drop_absent))
    return Changed(matrices, list(groups), merged=True, absent=absent if drop_absent else None)


@transformation
def rearrange(
    m: Batch,
    *,
    order: Sequence[int | str] | None = None,
    reproductive: Any = None,
    reproduction: Reproduction = "both",
) -> Changed:
    """The same models with their stages in another `order`.

    Without one, stages that do not reproduce but lie between two that do are moved to the end.
    `reproductive` names the stages that count as reproducing. In R: `Rage::mpm_rearrange`.

    Parameters
    ----------
    order
        The stages in their new order, by name or position.

    Returns
    -------
    The models, in the new order.

    >>> rearrange([[0, 2], [0.5, 0.9]], order=[1, 0])
    array([[0.9, 0.5],
           [2. , 0. ]])
    """
    if order is None:
        parents = _reproductive(m, reproductive, reproduction)
        begun = np.logical_or.accumulate(parents, axis=1)
        to_come = np.logical_or.accumulate(parents[:, ::-1], axis=1)[:, ::-1]
        old = np.argsort(begun & to_come & ~parents, axis=1, kind="stable")
    else:
        if np.ndim(order) != 1 or not len(order) or reproductive is not None:
            raise BridgeError("Give either order, as a list of all the stages, or reproductive.")
        places = np.stack([one_stage(m, stage) for stage in order], axis=1)
        m.undefined("not_each_stage_once", (places.sum(axis=1) != 1).any(axis=1))
        old = np.argsort(places.argmax(axis=1), axis=1, kind="stable")
    cells = np.arange(m.k)[:, None, None], old[:, :, None], old[:, None, :]
    return Changed({name: M[cells] for name, M in m.published.items()}, order=old)
