"""One row of the table of R counterparts."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bridge.crosscheck.conditions import Condition, unusable
from bridge.crosscheck.referee.exact import Exact


@dataclass(frozen=True)
class Counterpart:
    """Our `statistic` with `options`, against the R expression `r`.

    `r` sees one model's matrices as A, U, F, C and R (F + C). `uses` names those that the statistic
    depends on. `exact` recomputes it in high precision, by another route than ours.
    """

    statistic: str
    r: str
    uses: str
    exact: Callable[[Exact], Any] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # Tells apart several rows for one statistic.
    variant: str = ""
    # Replaces the plain call: takes a Dataset of models of one size, returns values model first.
    ours: Callable[[Any], Any] | None = None
    conditions: tuple[Condition, ...] = ()
    tolerance: float = 1e-8
    why_tolerance: str = ""

    def __post_init__(self) -> None:
        if self.tolerance > 1e-8 and not self.why_tolerance:
            raise ValueError(f"{self.name}: a wider tolerance needs its reason")

    @property
    def name(self) -> str:
        return f"{self.statistic}[{self.variant}]" if self.variant else self.statistic

    @property
    def functions(self) -> list[str]:
        """The package functions that `r` calls, as in "popbio::lambda"."""
        return list(dict.fromkeys(re.findall(r"\w+::[\w.]+", self.r)))

    @property
    def matrices(self) -> set[str]:
        """Those of A, U, F, C and R that `r` reads. A letter in quotes or after $ is none."""
        code = re.sub(r"\"[^\"]*\"|'[^']*'", "", self.r)
        return set(re.findall(r"(?<![\w.$@])[AUFCR](?![\w.])", code))

    @property
    def packages(self) -> list[str]:
        return sorted({name.partition("::")[0] for name in self.functions})

    @property
    def all_conditions(self) -> tuple[Condition, ...]:
        return (*unusable(self.uses), *self.conditions)


class Failure(str):
    """In place of R's answer: it crashed or hung. A plain `str` is the message of an R error."""
