"""The options of the page's own routes."""

from typing import Annotated, Literal

from pydantic import Field

from bridge.app.service.queries import Upload

MOST_STEPS = 1000
# The stages of the largest model whose cells the page shows for editing.
MOST_EDITED = 60


class Choose(Upload):
    format: Literal["nc"] = "nc"
    # From 0, as in 0-4,7.
    positions: str = Field(pattern=r"^[0-9]{1,9}([-,][0-9]{1,9})*$", max_length=30_000)


class Plot(Upload):
    kind: Literal["life_cycle", "stable_stage", "elasticity", "projection"]
    steps: int = Field(25, ge=1, le=MOST_STEPS)
    start: list[Annotated[float, Field(ge=0, le=1e15)]] = Field([], max_length=MOST_EDITED)
