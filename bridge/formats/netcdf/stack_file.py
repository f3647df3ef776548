"""The stack format: NetCDF-4 with the models end to end. See schemas/stack-format.md.

The NetCDF library is imported only once a file is known to need it.
"""

from pathlib import Path

from bridge.errors import BridgeError
from bridge.formats.netcdf.checksum import HDF5_SIGNATURE
from bridge.stack.stack import Stack

HOLDS_SPARSE = True
_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def recognizes(head: bytes) -> bool:
    return head.startswith((HDF5_SIGNATURE, *_CLASSIC_SIGNATURES))


def read(path: Path) -> Stack:
    from bridge.formats.netcdf.stacks import FOREIGN, read_stack

    with path.open("rb") as file:
        if file.read(4) in _CLASSIC_SIGNATURES:
            raise BridgeError(FOREIGN)
    return read_stack(path)


def write(stack: Stack, path: Path, *, layout: str | None = None) -> None:
    """`layout` is "dense" (format 1) or "sparse" (format 2)."""
    from bridge.formats.netcdf.stacks import write_stack

    write_stack(stack, path, layout)
