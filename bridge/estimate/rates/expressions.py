"""R's arithmetic, as formulas and the names of coefficients have it. Nothing is run as code."""

import ast
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from bridge.errors import BridgeError, listed

_NAME = r"`[^`]+`|(?:[^\W\d]|\.(?!\d))[\w.]*"
_TOKEN = re.compile(
    rf"""{_NAME}|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|"[^"]*"|'[^']*'|%in%|[<>=!]=|\|\||\*\*|\S"""
)
_SPACED = {"+", "-", "*", "<", ">", "<=", ">=", "==", "!=", "&", "|", "="}
_IN_PYTHON = {"^": "**", "&": "and", "|": "or", "!": "not", "TRUE": "True", "FALSE": "False"}

# These make a term of what they enclose, and are dealt with where terms are.
FACTORS = ("factor", "as.factor", "C")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("I", "offset", *FACTORS), lambda x: x),
    **{f: getattr(np, f) for f in ("log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos")},
    "log": lambda x, base=np.e: np.log(x) / np.log(base),
    "pmin": np.minimum,
    "pmax": np.maximum,
    "ifelse": np.where,
    "plogis": special.expit,
    "qlogis": special.logit,
    "as.numeric": lambda x: np.asarray(x, float),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def tokens(text: str) -> list[str]:
    return ["^" if token == "**" else token for token in _TOKEN.findall(text)]


def is_name(token: str) -> bool:
    return re.fullmatch(_NAME, token) is not None


def closing(words: list[str], start: int) -> int:
    """The position of the bracket that closes the one at `start`."""
    depth = 0
    for position in range(start, len(words)):
        depth += (words[position] == "(") - (words[position] == ")")
        if depth == 0:
            return position
    raise BridgeError(f"A bracket is not closed in {spelled(words)!r}.")


def split(words: list[str], *marks: str) -> list[list[str]]:
    """The parts between the marks that stand outside all brackets."""
    parts: list[list[str]] = [[]]
    depth = 0
    for word in words:
        depth += (word == "(") - (word == ")")
        if depth == 0 and word in marks:
            parts.append([])
        else:
            parts[-1].append(word)
    return parts


def spelled(words: list[str]) -> str:
    """With the spaces that R prints, so that coefficients get R's names."""
    text = ""
    for before, word in zip(["(", *words], words, strict=False):
        if word in _SPACED and before not in (*_SPACED, "(", ",", "^", "/"):
            text += f" {word} "
        else:
            text += ", " if word == "," else f'"{word[1:-1]}"' if word[0] == "'" else word
    return text


def call_of(text: str) -> tuple[str, list[str]]:
    """The function and the arguments of an expression that is one call, or else no function."""
    words = tokens(text)
    if words[1:2] != ["("] or closing(words, 1) != len(words) - 1:
        return "", []
    return words[0], [spelled(part) for part in split(words[2:-1], ",")]


def names_in(text: str) -> list[str]:
    """The columns that an expression reads."""
    words = tokens(text)
    return [
        word.strip("`")
        for word, after in zip(words, [*words[1:], ""], strict=False)
        if is_name(word) and after not in ("(", "=") and word not in _IN_PYTHON
    ]


@functools.lru_cache(1024)
def _parsed(text: str) -> tuple[ast.expr, list[str]]:
    words = tokens(text)
    source = (_IN_PYTHON.get(w, f"_{i}" if is_name(w) else w) for i, w in enumerate(words))
    try:
        return ast.parse(" ".join(source), mode="eval").body, [w.strip("`") for w in words]
    except (SyntaxError, ValueError, RecursionError):
        raise _unreadable(text) from None


def _unreadable(text: str) -> BridgeError:
    return BridgeError(
        f"The term {text!r} cannot be read. Terms hold columns, numbers, arithmetic and the "
        f"functions {', '.join(_FUNCTIONS)}, or are a call of poly or scale. For anything else, "
        "make a column of it. Put a column's name in `backticks` if it has spaces."
    )


def evaluate(text: str, data: Mapping[str, Any]) -> Any:
    """The value of an expression, given arrays that broadcast."""
    tree, words = _parsed(text)

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() | bool() as constant):
                return constant
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id=place):
                return column(data, words[int(place[1:])])
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(a, op, b) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(a) * 1, value(b) * 1)  # TRUE + TRUE is 2
            case ast.Compare(a, [test], [b]) if type(test) in _OPERATORS:
                return _OPERATORS[type(test)](value(a), value(b))
            case ast.BoolOp(op, parts):
                return functools.reduce(_OPERATORS[type(op)], map(value, parts))
            case ast.Call(ast.Name(id=place), parts, named) if words[int(place[1:])] in _FUNCTIONS:
                options = {words[int(k.arg[1:])]: value(k.value) for k in named if k.arg}
                return _FUNCTIONS[words[int(place[1:])]](*map(value, parts), **options)
        raise _unreadable(text)

    try:
        with np.errstate(all="ignore"):
            return np.asarray(value(tree))
    except BridgeError:
        raise
    except (TypeError, ValueError) as error:
        raise BridgeError(
            f"The term {text!r} cannot be computed ({error}). Check that its columns hold numbers."
        ) from error


def column(data: Mapping[str, Any], name: str) -> Any:
    if name not in data:
        raise BridgeError(f"There is no value for {name!r}. There are: {listed(data, 30)}.")
    return data[name]
