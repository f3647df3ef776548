"""R's data files (.RData, .rda, .rds): finding the database among the objects in one."""

from pathlib import Path

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats import release
from bridge.rdata import reader
from bridge.rdata.objects import RObject
from bridge.stack.stack import Stack

_MOST_LISTED = 10


def recognizes(head: bytes) -> bool:
    """Whether the first bytes of a file are those of an R file."""
    return reader.is_r_data(head)


def read(path: Path) -> Stack:
    """The one database in a file. Other objects beside it are passed over."""
    limits.check("unpacked_bytes", path.stat().st_size)
    with reader.collector_paused():
        try:
            return release.to_stack(_database(reader.load(path.read_bytes())))
        except RecursionError as error:
            raise BridgeError("A list in the database is nested too deeply. Remove it.") from error


def _database(objects: dict[str, RObject | None]) -> RObject:
    found = {name: obj for name, obj in objects.items() if obj and release.is_release(obj)}
    if len(found) == 1:
        return next(iter(found.values()))
    if found:
        raise BridgeError(
            f"There are {len(found)} databases in this file: {_listed(list(map(repr, found)))}. "
            f'Save one alone in R: saveRDS(get({next(iter(found))!r}), "database.rds").'
        )
    held = [
        f"{name!r} ({_kind(obj)})" if name else f"one {_kind(obj)}" for name, obj in objects.items()
    ]
    raise BridgeError(
        f"There is no database of matrix models in this file. It holds {_listed(held)}. "
        "A database is a CompadreDB, or a list with the elements metadata and mat."
    )


def _kind(obj: RObject | None) -> str:
    if obj is None:
        return "NULL"
    default = "matrix" if "dim" in obj.attributes else obj.type
    return next(filter(None, obj.strings("class")), default)


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more or "nothing"
