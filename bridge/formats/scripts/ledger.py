"""What is known of a script's names as it is read from the top, in any language."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from bridge import limits

Value = TypeVar("Value")


class Unknown(Exception):
    """A value that only running the script would give. The text says what it depends on."""


def allow(count: float) -> int:
    """Count values before they are made. A simulation's huge table must not cost the matrix."""
    if not count >= 0:
        raise Unknown("a size that is not valid")
    if count > limits.room("expansion") / 4:
        raise Unknown(f"{count:,.0f} values, too many for MPM_BRIDGE_MAX_EXPANSION")
    limits.spend("expansion", int(count))
    return int(count)


@dataclass
class Ledger(Generic[Value]):
    # Whether a value has a square matrix in it, and whether one that is more than a blank.
    is_square: Callable[[Value], bool]
    is_written: Callable[[Value], bool]
    same: Callable[[Value, Value], bool]
    values: dict[str, Value] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)
    # The matrices that cannot be read, each with the end of a sentence that says why.
    refused: dict[str, str] = field(default_factory=dict)
    # Each matrix that was written out under a name that is later used again, as "A@12".
    versions: dict[str, Value] = field(default_factory=dict)
    # Matrices that the script adds to others, and so may be only parts of a model.
    summands: set[str] = field(default_factory=set)
    # Matrices whose labels are computed, with the line.
    unlabelled: dict[str, int] = field(default_factory=dict)
    broken_lines: list[int] = field(default_factory=list)

    def get(self, name: str) -> Value:
        if name not in self.values:
            state = "is computed or changed" if name in self.unknown else "is not set before"
            raise Unknown(f"{name[:60]}, which {state}")
        return self.values[name]

    def is_matrix(self, name: str) -> bool:
        return name in self.refused or (name in self.values and self.is_square(self.values[name]))

    def _holds_written(self, name: str) -> bool:
        return name in self.values and self.is_written(self.values[name])

    def put(self, name: str, value: Value, line: int) -> None:
        had, is_written = self._holds_written(name), self.is_written(value)
        if had and not self.same(self.values[name], value):
            self._keep_version(name)
            self.refused.setdefault(name, f"is set on line {self.lines[name]} and again on {line}")
        if name in self.refused and is_written:
            self.versions[f"{name}@{line}"] = value
        self.values[name], self.lines[name] = value, line

    def _keep_version(self, name: str) -> None:
        self.versions[f"{name}@{self.lines[name]}"] = self.values[name]

    def lose(self, name: str, why: str, *, is_matrix: bool = False) -> None:
        if self._holds_written(name):
            self._keep_version(name)
        if is_matrix or self.is_matrix(name):
            self.refused.setdefault(name, why)
        self.values.pop(name, None)
        self.unknown.add(name)

    def change(self, name: str, line: int) -> None:
        self.lose(name, f"is changed on line {line}")

    def compute(self, name: str, line: int, cause: object, *, is_matrix: bool) -> None:
        if self._holds_written(name):
            self.change(name, line)
        self.lose(name, f"is computed on line {line}, from {cause}", is_matrix=is_matrix)

    def add(self, names: Iterable[str]) -> None:
        """Take note of the terms of a sum."""
        if len(matrices := set(filter(self.is_matrix, names))) > 1:
            self.summands |= matrices

    def load(self) -> None:
        """Another file can set any name, so the numbers known so far are known no longer."""
        for name in [name for name in self.values if not self._holds_written(name)]:
            self.lose(name, "may be changed by another file")
        limits.spend("objects", len(self.values))

    def written(self) -> dict[str, Value]:
        """The matrices that stay as they are written."""
        kept = (name for name in self.values if name not in self.refused)
        return {name: self.values[name] for name in kept if self._holds_written(name)}
