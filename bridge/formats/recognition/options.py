"""What the user can say about a grid of cells."""

from dataclasses import dataclass

from bridge.errors import BridgeError
from bridge.formats.common.building import check_choice


@dataclass(frozen=True)
class Options:
    """What `bridge.read` can be told about cells."""

    object: str | None = None
    decimal: str | None = None
    labels: str | None = None
    orientation: str | None = None
    blank: str | None = None
    range: str | None = None

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (".", ","))
        check_choice("labels", self.labels, ("both", "rows", "columns", "none"))
        check_choice("orientation", self.orientation, ("columns", "rows"))
        check_choice("blank", self.blank, ("zero", "missing"))

    def refuse(self, what: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise BridgeError(f"The option {name} does not apply to {what}. Leave it out.")
