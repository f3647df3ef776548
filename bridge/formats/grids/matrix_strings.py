"""A matrix as one string: MATLAB's "[0 4; 0.5 0]", or Rcompadre's "[0 4 0.5 0]", row by row."""

import math
import re
from collections.abc import Iterable

import numpy as np

from bridge import limits
from bridge.errors import BridgeError
from bridge.stack.variables import Array

_ROWS = re.compile(r"\]\s*+,?\s*+\[|[;\r\n]")
_PLAIN = re.compile(r"[-+.\deE ]*", re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|inf|nan)", re.ASCII | re.I)
_BETWEEN, _SHORT, _PIECE = " \t\r\n,;[]", 2**16, 2**22
_INNER_COMMA = re.compile(r"\d,\d")


def is_bracketed(cell: object) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith("[")


def has_rows(text: str) -> bool:
    return _ROWS.search(text) is not None


def is_matrix(text: str) -> bool:
    try:
        parse(text)
    except limits.Exceeded:
        raise
    except BridgeError:
        return False
    return True


def count_words(text: str, between: str) -> int:
    """The runs of other characters than those, without making a string of each."""
    is_word = np.ones(256, bool)
    is_word[list(between.encode())] = False
    count, before = 0, False
    for start in range(0, len(text), _PIECE):
        piece = text[start : start + _PIECE].encode("ascii", "replace")
        inside = is_word[np.frombuffer(piece, np.uint8)]
        count += np.count_nonzero(inside[1:] > inside[:-1]) + (inside[0] > before)
        before = inside[-1]
    return int(count)


def check_sizes(texts: list[str]) -> None:
    """Refuse strings with too many values in all, before any is parsed."""
    if sum(map(len, texts)) > limits.limit("expansion"):
        text = " ".join(texts)
        limits.check("expansion", max(count_words(text, _BETWEEN), *map(text.count, ",;\n")))


def parse(text: str) -> Array:
    """The square matrix in a string."""
    text = text.strip().removesuffix(";").replace("−", "-")
    if len(text) > _SHORT:
        with limits.together():
            check_sizes([text])
            limits.check("stages", math.isqrt(count_words(text, _BETWEEN)))
    if not (text.startswith("[") and text.endswith("]")):
        raise BridgeError(f"{text[:40]!r} is not a whole matrix in [brackets]. Was it cut short?")
    body = text[1:-1].strip()
    if body.startswith("[") and body.endswith("]"):
        body = body[1:-1]
    lines = [line.strip() for line in _ROWS.split(body) if line.strip()]
    # Where spaces part the values, a comma between digits can only be a decimal mark.
    commas = (
        "," in body and "." not in body and any(re.search(r"[^,\s]\s+[^,\s]", x) for x in lines)
    )
    rows = [_values(line, commas) for line in lines]
    limits.check("stages", math.isqrt(sum(map(len, rows))))
    if len(rows) == 1 and (n := math.isqrt(len(rows[0]))) and n * n == len(rows[0]):
        return np.array(rows[0]).reshape(n, n)
    if not rows or any(len(row) != len(rows) for row in rows):
        counts = " or ".join(map(str, sorted({len(row) for row in rows}))) or "no"
        raise BridgeError(f"{len(rows)} row(s) of {counts} values. A matrix must be square.")
    return np.array(rows)


def _values(line: str, decimal_commas: bool) -> list[float]:
    if _PLAIN.fullmatch(line):
        try:
            return list(map(float, line.split()))
        except ValueError:
            pass
    if decimal_commas:
        words = [w.replace(",", ".") if _INNER_COMMA.search(w) else w for w in line.split()]
    else:
        words = re.split(r"\s*,\s*|\s+", line.removesuffix(",").strip())
    for word in words:
        if word != "NA" and not _NUMBER.fullmatch(word):
            raise BridgeError(f"{word[:40]!r} is not a number. Mend it, or write NA if unknown.")
    return [math.nan if word == "NA" else float(word) for word in words]


def spell(matrix: Array, *, rows: bool) -> str:
    """The string of a matrix, with every digit: MATLAB's if `rows`, else Rcompadre's."""
    text = (";" if rows else " ").join(" ".join(map(repr, row)) for row in matrix.tolist())
    text = text.replace("nan", "NaN" if rows else "NA").replace("inf", "Inf")
    return "[" + f"{text} ".replace(".0 ", " ").replace(".0;", ";")[:-1] + "]"


def parse_vector(text: str) -> list[str | None]:
    """The items of Rcompadre's "[seed||adult]"."""
    items = text.strip().removeprefix("[").removesuffix("]").split("||")
    return [None if item == "NA" else item for item in items]


def spell_vector(items: Iterable[object]) -> str:
    return "[" + "||".join("NA" if item is None else str(item) for item in items) + "]"
