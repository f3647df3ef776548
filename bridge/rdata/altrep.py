"""Vectors that R stores in a short form: sequences, deferred strings and wrappers."""

import math
from collections.abc import Callable

import numpy as np

from bridge.rdata.objects import DTYPES, NA_INTEGER, VECTORS, RObject, damaged

_SEQUENCES = {"compact_intseq": "integer", "compact_realseq": "double"}
# Formatting a number costs about as much as expanding this many other values.
_COST_OF_FORMATTING = 20


def expand(info: RObject | None, state: RObject | None, spend: Callable[[int], None]) -> RObject:
    """The plain vector, without attributes. `spend` is told its size before it is made."""
    symbol = _parts(info, 3)[0]
    if symbol.type != "symbol":
        raise damaged("a compact vector has no class")
    name = symbol.value
    if name in _SEQUENCES:
        return _sequence(_SEQUENCES[name], state, spend)
    if name == "deferred_string":
        numbers, penalty = _parts(state, 2)
        if numbers.type in ("integer", "double") and penalty.type == "integer":
            spend(len(numbers.value) * _COST_OF_FORMATTING)
            return RObject("character", as_character(numbers, int(penalty.value[:1].sum())))
    elif name.startswith("wrap_"):
        wrapped = _parts(state, 2)[0]
        if wrapped.type in VECTORS:
            return RObject(wrapped.type, wrapped.value)
    elif name.startswith("arrow::") and state is not None and state.type in VECTORS:
        return RObject(state.type, state.value)  # arrow saves its columns in full
    else:
        # Only the package that defined the class can expand it.
        return RObject(f"ALTREP {name}")
    raise damaged(f"a {name} vector has no values")


def _parts(pairlist: RObject | None, count: int) -> list[RObject]:
    parts = pairlist.value if pairlist and pairlist.type in ("pairlist", "list") else []
    if len(parts) != count or None in parts:
        raise damaged("a compact vector is incomplete")
    return parts


def _sequence(kind: str, state: RObject | None, spend: Callable[[int], None]) -> RObject:
    if state is None or state.type not in ("double", "integer") or len(state.value) != 3:
        raise damaged("a sequence is incomplete")
    count, first, step = state.value.tolist()
    largest = 2**31 - 1 if kind == "integer" else math.inf
    last = first + (count - 1) * step
    if not (0 <= count < 2**53 and step in (1, -1) and max(abs(first), abs(last)) <= largest):
        raise damaged(f"there is no sequence of {count} values from {first} by {step}")
    spend(int(count))
    values = np.arange(int(count), dtype=DTYPES[kind])
    values *= int(step)
    values += int(first) if kind == "integer" else first
    return RObject(kind, values)


def as_character(vector: RObject, penalty: int = 0) -> list[str | None]:
    """R's `as.character` of logicals, integers or doubles; `penalty` is its option `scipen`."""
    values = vector.value.tolist()
    if vector.type == "logical":
        return [None if v == NA_INTEGER else "TRUE" if v else "FALSE" for v in values]
    if vector.type == "integer":
        return [None if v == NA_INTEGER else str(v) for v in values]
    low_words = (vector.value.astype(np.float64).view(np.uint64) & 0xFFFFFFFF).tolist()
    return [
        None if math.isnan(v) and low == 1954 else _format(v, penalty)
        for v, low in zip(values, low_words, strict=True)
    ]


def _format(number: float, penalty: int) -> str:
    """Up to 15 significant digits, in fixed notation unless scientific is shorter."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"
    number += 0.0  # no negative zero
    mantissa, exponent = f"{number:.14e}".split("e")
    mantissa = mantissa.rstrip("0")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{number:.{max(decimals, 0)}f}", f"{mantissa.rstrip('.')}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
