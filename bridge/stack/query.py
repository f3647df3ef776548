"""Conditions on the metadata, in which numbers that were published as text count as numbers."""

import ast
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bridge.errors import BridgeError, listed, warn
from bridge.stack.columns import numbers, text

_TOKENS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`|@\s*(\w+)|([&|])""")
_AT = "_variable_of_the_user_"
_TAKE_NUMBERS = ("between", "isin", "eq", "ne", "lt", "le", "gt", "ge")
_GIVE_NUMBERS = ("abs", "max", "mean", "median", "min", "quantile", "round", "std", "sum")


def mask(
    expression: str,
    metadata: pd.DataFrame,
    find: Callable[[str], pd.Series | None],
    variables: Mapping[str, Any],
) -> pd.Series:
    """Where a pandas expression holds. `find` gives a column, derived or not, by name."""
    try:
        rewriter = _Rewriter(metadata, find, variables)
        spelled = rewriter.rewritten(expression)
        found = metadata.eval(
            spelled, engine="python", local_dict=dict(variables), resolvers=[rewriter.added]
        )
    except (NameError, SyntaxError, TypeError, ValueError, AttributeError) as error:
        raise BridgeError(
            f"Cannot evaluate {expression!r}: {error}. "
            f"The columns are: {', '.join(map(str, metadata.columns))}."
        ) from error
    if not (isinstance(found, pd.Series) and pd.api.types.is_bool_dtype(found)):
        raise BridgeError(f"{expression!r} is not a condition on the metadata.")
    return found


class _Rewriter:
    """Gives a column another name wherever it meets a number, so that elsewhere it stays text."""

    def __init__(
        self,
        metadata: pd.DataFrame,
        find: Callable[[str], pd.Series | None],
        variables: Mapping[str, Any],
    ) -> None:
        self.metadata, self.find, self.variables = metadata, find, variables
        self.added: dict[str, pd.Series] = {}
        self.quoted: dict[str, str] = {}
        self.changed = False

    def rewritten(self, expression: str) -> str:
        try:
            tree = ast.parse(_TOKENS.sub(self._as_python, expression).strip(), mode="eval")
        except SyntaxError:
            return expression  # pandas says what is wrong
        for node in reversed(list(ast.walk(tree))):  # the innermost first
            if isinstance(node, ast.Name):
                if node.id not in self.metadata and (values := self._column(node)) is not None:
                    self.added[node.id] = values
                    self.changed |= node.id in self.quoted
            else:
                for operand in self._numeric_operands(node):
                    self._convert(operand)
        return ast.unparse(tree).replace(_AT, "@") if self.changed else expression

    def _as_python(self, token: re.Match[str]) -> str:
        string, quoted, variable, operator = token.groups()
        if quoted is not None:
            self.quoted[alias := f"_column_{len(self.quoted)}"] = quoted
            return alias
        if variable:
            return _AT + variable
        return string or (" and " if operator == "&" else " or ")  # as pandas binds them

    def _column(self, node: ast.expr) -> pd.Series | None:
        if not isinstance(node, ast.Name):
            return None
        if node.id in self.added:
            return self.added[node.id]
        return self.find(self.quoted.get(node.id, node.id))

    def _numeric_operands(self, node: ast.AST) -> list[ast.expr]:
        match node:
            case ast.Compare(left, operators, others):
                sides = [left, *others]
                ordered = all(isinstance(o, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for o in operators)
                if any(map(self._is_number, sides)) or (ordered and all(map(self._spells, sides))):
                    return sides
            case ast.BinOp(left, ast.Sub() | ast.Div() | ast.FloorDiv() | ast.Pow(), right):
                return [left, right]
            case ast.BinOp(left, _, right) if self._is_number(left) or self._is_number(right):
                return [left, right]
            case ast.UnaryOp(ast.USub(), operand):
                return [operand]
            case ast.Call(ast.Name(name), arguments) if not name.startswith(_AT):
                return arguments  # pandas' own functions are all mathematical
            case ast.Call(ast.Attribute(owner, method), arguments):
                if method in _TAKE_NUMBERS and any(map(self._is_number, arguments)):
                    return [owner]
                if method in _GIVE_NUMBERS and method not in ("min", "max"):
                    return [owner]
        return []

    def _is_number(self, node: ast.expr) -> bool:
        match node:
            case ast.Constant(value):
                return _holds_numbers(value)
            case ast.Name(name) if name.startswith(_AT):
                return _holds_numbers(self.variables.get(name.removeprefix(_AT)))
            case ast.Name():
                return _holds_numbers(self._column(node))
            case ast.List(items) | ast.Tuple(items):
                return bool(items) and all(map(self._is_number, items))
            case ast.UnaryOp(_, operand):
                return self._is_number(operand)
            case ast.BinOp(left, _, right):
                return self._is_number(left) or self._is_number(right)
            case ast.Call(ast.Attribute(owner, method)) if method in _GIVE_NUMBERS:
                return self._is_number(owner)
            case ast.Call(ast.Name(name), arguments) if not name.startswith(_AT):
                return any(map(self._is_number, arguments))
        return False

    def _spells(self, node: ast.expr) -> bool:
        """Whether this is a column of text that is mostly numbers."""
        values = self._column(node)
        if values is None or not _is_text(values):
            return False
        return bool(2 * np.count_nonzero(~np.isnan(numbers(values))) > text(values).count())

    def _convert(self, node: ast.expr) -> None:
        if isinstance(node, ast.BinOp):
            self._convert(node.left)
            self._convert(node.right)
        values = self._column(node)
        if not isinstance(node, ast.Name) or values is None or not _is_text(values):
            return
        name, read, words = self.quoted.get(node.id, node.id), numbers(values), text(values)
        odd = words[words.notna() & np.isnan(read)]
        if len(odd) and np.isnan(read).all():
            return
        node.id, self.changed = f"_number_{name.encode('utf-8', 'replace').hex()}", True
        if len(odd) and node.id not in self.added:
            warn(
                f"{name} is not one number in {len(odd):,} of the models "
                f"({listed(odd.unique(), 3)}), where it counts as missing."
            )
        self.added[node.id] = pd.Series(read)


def _is_text(values: pd.Series) -> bool:
    kind = values.cat.categories.dtype if values.dtype == "category" else values.dtype
    return bool(kind.kind in "OU")


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple | set | range):
        return bool(value) and all(map(_holds_numbers, value))
    if hasattr(value, "dtype"):
        return value.dtype.kind in "iuf"
    return isinstance(value, Real) and not isinstance(value, bool)
