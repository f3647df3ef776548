"""The precision with which saved numbers were written."""

import math
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np

from bridge.stack.variables import Array


class Precision(NamedTuple):
    """The most decimals, and the most significant digits, of any number in a column."""

    decimals: int
    digits: int

    def margins(self, values: Array) -> Array:
        """How far `round` or `signif` can have moved each value.

        Whichever was used, the other's margin comes out no wider, so the larger is the true one.
        """
        if self.digits <= 1 and not self.decimals:
            return np.zeros_like(values)  # a lone 1 would match any growth rate
        margins = np.full(values.shape, 10.0**-self.decimals / 2)
        return np.maximum(margins, self._by_digits(values)) if self.decimals else margins

    def _by_digits(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            unit = 10.0 ** (np.floor(np.log10(np.abs(values))) - self.digits + 1)
        # No one publishes one significant digit: the 1 beside 0.5 is 1.0.
        return np.where(np.isfinite(unit) & (self.digits > 1), unit / 2, 0)

    def words(self, values: Array) -> str:
        if not self.decimals:
            return "whole numbers"
        by_digits = (self._by_digits(values) > 10.0**-self.decimals).any()
        count, unit = (
            (self.digits, "significant digit") if by_digits else (self.decimals, "decimal")
        )
        return f"{count} {unit}{'' if count == 1 else 's'}"


def precision_of(values: Array, texts: Iterable[object] = ()) -> Precision:
    """`texts` are the same numbers as a text file spells them, in which trailing zeros count."""
    numbers = [Decimal(repr(x)).normalize() for x in values.tolist() if math.isfinite(x)]
    for text in texts:
        if isinstance(text, str) and (text.count(".") + text.count(",")) == 1:
            try:
                numbers.append(Decimal(text.replace(",", ".")))
            except InvalidOperation:
                continue  # such as "5.0%"
    parts = [number.as_tuple() for number in numbers]
    return Precision(
        max([0, *(-int(part.exponent) for part in parts)]),
        max([1, *(len(part.digits) for part in parts)]),
    )
