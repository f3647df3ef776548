"""The table of R counterparts, gathered from its families."""

import importlib
import pkgutil
from collections.abc import Iterable
from functools import cache

from bridge.crosscheck import counterparts
from bridge.crosscheck.counterpart import Counterpart
from bridge.errors import BridgeError


def family_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(counterparts.__path__)]


def family(name: str) -> list[Counterpart]:
    return importlib.import_module(f"{counterparts.__name__}.{name}").ROWS


@cache
def table() -> list[Counterpart]:
    return [row for name in family_names() for row in family(name)]


def choose(statistics: Iterable[str] | None, *, split: bool) -> list[Counterpart]:
    """The rows of the named statistics. By default, all that such models have."""
    if statistics is None:
        return [row for row in table() if split or row.uses == "A"]
    wanted = [statistics] if isinstance(statistics, str) else list(statistics)
    known = {row.statistic for row in table()}
    unknown = set(wanted) - known - {row.name for row in table()}
    if unknown or not wanted:
        raise BridgeError(
            f"No R counterpart is listed for {', '.join(sorted(unknown)) or 'an empty choice'}. "
            f"Choose from: {', '.join(sorted(known))}."
        )
    return [row for row in table() if row.statistic in wanted or row.name in wanted]
