"""The stage matrices of a RAMAS Metapop file (.mp)."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from bridge import limits
from bridge.errors import BridgeError, warn
from bridge.formats.common.building import Names, Parts, build
from bridge.formats.grids.cells import clean
from bridge.formats.grids.decoding import beginning, contents, decode
from bridge.stack.stack import Stack
from bridge.stack.variables import Array

_SIGNATURE = "Metapopulation input file"
_YEARS = {"year": 1.0, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25}
_LINES_BEFORE_MATRIX = 4  # its name, two multipliers and one that is reserved


def recognizes(head: bytes) -> bool:
    return (beginning(head) or "").lstrip().startswith(_SIGNATURE)


def read(path: Path, *, encoding: str | None = None) -> Stack:
    """A model for each type of stage matrix, split by the file's constraints matrix."""
    # RAMAS writes a byte that is no text where there is no map.
    data = re.sub(rb"\A([^\r\n]*map=)[^\r\n]*", rb"\1", contents(path))
    limits.check("objects", max(data.count(b"\n"), data.count(b"\r")))
    lines = [clean(line) or "" for line in re.split(r"\r\n?|\n", decode(data, encoding))]
    _, sizes = _find(lines, r"(\d{1,9}) +(TRUE|FALSE)", "the number of stages", start=6)
    n, unconstrained = int(sizes[1]), sizes[2].upper() == "TRUE"
    limits.check_dense(n)
    start, types = _find(lines, r"(\d{1,9}) type\(s\) of stage matri\w+", "the stage matrices")
    step, count = _LINES_BEFORE_MATRIX + n, int(types[1])
    end, _ = _find(lines, r"\d+ type\(s\) of st\.dev\..*", "the standard deviations", start=start)
    if not n or not count or end != start + 1 + count * step:
        raise BridgeError(
            f"Lines {start + 2} to {end} do not hold {count} matrices of {n} stages. "
            "Save the file again in RAMAS."
        )
    limits.check("expansion", count * n * n)
    share = None
    if not unconstrained:
        position, _ = _find(lines, "Constraints Matrix", "the constraints matrix", start=end)
        share = _numbers(lines, position + 1, n, n)  # of each element, what is survival
        if not ((share >= 0) & (share <= 1)).all():
            raise BridgeError(f"The constraints below line {position + 1} must be from 0 to 1.")
    models: list[Parts] = []
    records = []
    for first in range(start + 1, end, step):
        a = _numbers(lines, first + _LINES_BEFORE_MATRIX, n, n)
        models.append({"A": a} if share is None else {"A": a, "U": a * share, "F": a * (1 - share)})
        records.append([lines[first], *_numbers(lines, first + 1, 2, 1).ravel()])
    metadata = pd.DataFrame(
        records, columns=["name", "survival_multiplier", "fecundity_multiplier"]
    )
    scaled = " The multipliers in the metadata were not applied."
    warn(
        "Only the mean stage matrices were read, without the file's density dependence, variation, "
        f"dispersal and mating system.{scaled * bool((metadata.iloc[:, 1:] != 1).any(axis=None))}"
    )
    facts = {"projection_interval": np.full(count, _interval(lines[:start]))}
    return build(models, [_stages(lines, n)] * count, metadata=metadata, facts=facts)


def _find(lines: list[str], pattern: str, what: str, start: int = 0) -> tuple[int, re.Match[str]]:
    for position in range(start, len(lines)):
        if match := re.fullmatch(pattern, lines[position], re.IGNORECASE | re.ASCII):
            return position, match
    raise BridgeError(f"This RAMAS file lacks {what}. Save it again in RAMAS Metapop 5 or later.")


def _numbers(lines: list[str], first: int, rows: int, width: int) -> Array:
    values = []
    for position in range(first, first + rows):
        try:
            row = [float(word.replace(",", ".")) for word in lines[position].split(None, width)]
        except (ValueError, IndexError):
            row = []
        if len(row) != width or not np.isfinite(row).all():
            raise BridgeError(
                f"Line {position + 1} must hold {width} number(s). Save the file again in RAMAS."
            )
        values.append(row)
    return np.array(values)


def _interval(lines: list[str]) -> float:
    """Years per step, from a line with a number above one with its unit."""
    for length, unit in pairwise(lines[6:]):
        years = _YEARS.get(unit.lower().removesuffix("s"))
        if years and re.fullmatch(r"\d{1,9}(\.\d+)?", length) and float(length) > 0:
            return float(length) * years
    return np.nan


def _stages(lines: list[str], n: int) -> Names:
    """Each stage has a name, a weight and some switches, just above the management actions."""
    end = next((k for k, line in enumerate(lines) if line.endswith("(pop mgmnt)")), 0)
    for step in (5, 4, 3):
        firsts = range(end - step * n, end, step)
        if firsts[0] > 0 and all(
            re.fullmatch(r"[\d.,]+", lines[k + 1]) and lines[k + 2].upper() in ("TRUE", "FALSE")
            for k in firsts
        ):
            return [lines[k] or None for k in firsts]
    warn("The names of the stages were not found.")
    return None
