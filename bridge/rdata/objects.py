"""R values as the reader returns them and the writer takes them."""

from dataclasses import dataclass, field
from typing import Any

NA_INTEGER = -(2**31)


@dataclass(slots=True, eq=False)
class RObject:
    """One R value. R's NULL is `None`, not an RObject.

    `type` is R's `typeof`, and decides what `value` holds:

    - "double", "complex", "raw": a flat array, in R's column-major order
    - "integer", "logical": a flat int32 array, with NA_INTEGER for NA
    - "character": a list of `str`, with `None` for NA
    - "list": a list of RObject or `None`
    - "S4": `None`; the slots are the attributes
    - "symbol": its name
    - anything else (functions, environments, byte code): `None`

    Equal parts of a file may be shared between objects: treat them as read-only.
    """

    type: str
    value: Any = None
    attributes: dict[str, "RObject | None"] = field(default_factory=dict)
