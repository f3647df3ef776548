"""The list of file formats. To add one, write its module in this package and add a line here.

A module offers whichever of these its line declares, and is imported only when it is needed:

    recognizes(head: bytes) -> bool          from the first HEAD_BYTES of a file
    read(path: Path) -> Stack                raises NoModels if the file holds something else
    read_table(path: Path) -> DataFrame      optional
    candidates(path: Path) -> dict[str, str] optional: what can be chosen, each with a description
    write(stack: Stack, path: Path)
    write_table(table: DataFrame, path: Path)

The keyword-only parameters of each function are the options that the format takes. Writers get a
temporary path; one with a parameter `suffix` is also told that of the real name, in lower case.
No message needs to name the file: the caller does that.
"""

import importlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Literal

from bridge.errors import BridgeError

HEAD_BYTES = 4096

Content = Literal["models", "tables"]


class NoModels(BridgeError):
    """The file is sound, but holds no models. It may hold an ordinary table."""


@dataclass(frozen=True)
class Format:
    module: str
    title: str
    reads: bool = False
    # The suffixes, in lower case, under which it writes each kind of content.
    models: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        return importlib.import_module(f"bridge.formats.{self.module}")


# The first match wins, so formats with a signature come before those that must be guessed.
FORMATS = (
    Format("stack_file", "stack file (.nc)", reads=True, models=(".nc",)),
    Format("r_file", "R data (.RData, .rda, .rds)", reads=True),
    Format("netcdf_table", "NetCDF table", tables=(".nc",)),
    Format("delimited", "delimited text (.csv, .tsv, .txt)", reads=True),
    Format("csv_table", "CSV table", tables=(".csv",)),
)


def format_of(path: Path) -> Format:
    """The format of an existing file, told from its content."""
    if path.is_dir():
        raise BridgeError("This is a folder. Give the name of a file.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise BridgeError("The file is empty. Download or save it again.")
    readable = [entry for entry in FORMATS if entry.reads]
    for entry in readable:
        if entry.load().recognizes(head):
            return entry
    raise BridgeError(
        "The content is in no format that mpm-bridge reads. "
        f"It reads: {'; '.join(entry.title for entry in readable)}."
    )


def format_for(path: Path, content: Content) -> Format:
    """The format in which to write, told from the suffix."""
    for entry in FORMATS:
        if path.suffix.lower() in getattr(entry, content):
            return entry
    suffixes = dict.fromkeys(suffix for entry in FORMATS for suffix in getattr(entry, content))
    cause = f"cannot be written as {path.suffix}" if path.suffix else "need a suffix for the format"
    raise BridgeError(f"{content.capitalize()} {cause}. End the name in {' or '.join(suffixes)}.")
