"""Taking checked numbers, texts and columns out of a NetCDF-4 file."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.netcdf import checksum, columns, outside, tagged
from bridge.formats.netcdf.columns import MISSING, Column
from bridge.formats.netcdf.writer import LOCK
from bridge.stack.variables import Array

_TYPE_NAMES = {"i1": "byte", "i4": "int", "f8": "double", "S1": "char"}
# HDF5 holds some kB for each chunk that it reads, even an absent one.
_OBJECTS_PER_CHUNK = 20


def invalid(cause: str) -> BridgeError:
    return BridgeError(
        f"This is not a valid stack file: {cause}. Convert it again from its source."
    )


@contextmanager
def checking(name: str) -> Iterator[None]:
    """Turn a fault in decoding a variable into a message that names it."""
    try:
        yield
    except BridgeError:
        raise
    except tagged.MALFORMED as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise invalid(f"in the variable {name}, {cause.rstrip('.')}") from error


class Reader:
    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file = file
        self.attrs: dict[str, Any] = file.__dict__

    def check_declared(self) -> None:
        """Refuse a file that is too large as a whole before any of it is unpacked."""
        variables = self._file.variables.values()
        sizes = (math.prod(v.shape) * getattr(v.dtype, "itemsize", 8) for v in variables)
        models, cells, stages = (
            len(self._file.dimensions.get(dim, ())) for dim in ("model", "cell", "stage")
        )
        # The largest model has at least so many. Sparse ones may have any number.
        dense = cells // max(stages, 1) if self.attrs["format_version"] == 1 else 0
        limits.check_all(unpacked_bytes=sum(sizes), expansion=models, stages=dense)

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def size(self, dim: str) -> int:
        if dim not in self._file.dimensions:
            raise invalid(f"it has no dimension {dim}")
        return len(self._file.dimensions[dim])

    def attribute(self, variable: str, name: str) -> str:
        return str(self._file.variables[variable].__dict__.get(name, ""))

    def numbers(self, name: str, dim: str, *types: str) -> Array:
        """A 1-D variable exactly as stored."""
        variable = self._variable(name, types)
        if variable.dimensions != (dim,):
            raise invalid(f"the variable {name} must have the one dimension {dim}")
        attrs = variable.__dict__
        for packing in ("scale_factor", "add_offset"):
            if packing in attrs:
                raise invalid(f"the variable {name} has the attribute {packing}")
        values = self._values(variable)
        for fill in (attrs[key] for key in ("_FillValue", "missing_value") if key in attrs):
            with checking(name):
                if not (np.isnan(fill) if values.dtype.kind == "f" else fill == MISSING):
                    raise ValueError(f"missing values are marked by {fill}, which is not allowed")
        return values

    def texts(self, name: str) -> list[str]:
        variable = self._variable(name, ("S1",))
        if variable.ndim == 2:
            limits.spend("objects", variable.shape[0])
        elif variable.ndim != 1:
            raise invalid(f"the variable {name} must have one or two dimensions")
        chars = self._values(variable)
        with checking(name):
            if chars.ndim == 2 and chars.shape[1]:
                return [row.decode() for row in chars.view(f"S{chars.shape[1]}").ravel().tolist()]
            text = chars.tobytes().rstrip(b"\0").decode()
            with limits.together():
                limits.spend("objects", text.count('",') + text.count("[") + text.count("{"))
                limits.check("expansion", text.count(","))
            texts = json.loads(text)
            if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
                raise ValueError("it must be an array of texts")
            return texts

    def column(self, name: str, dim: str) -> Column:
        values = self.numbers(name, dim, "i4", "f8")
        stored = self._file.variables[name].__dict__
        attrs = {key: str(stored[key]) for key in columns.ATTRIBUTES if key in stored}
        levels = self.texts(str(stored["levels"])) if "levels" in stored else None
        return Column(attrs, values, levels)

    def series(self, name: str, dim: str) -> pd.Series:
        column = self.column(name, dim)
        with checking(name):
            limits.spend("unpacked_bytes", columns.spelled_out(column))
            if column.attrs.get("column_type") != "list":
                return columns.decode(column)
            cells = tagged.load_all(columns.texts(column).tolist())
            return columns.list_series(cells, column.attrs)

    def _variable(self, name: str, types: tuple[str, ...]) -> netCDF4.Variable:
        if name not in self:
            raise invalid(f"it has no variable {name}")
        variable = self._file.variables[name]
        if not isinstance(variable.datatype, np.dtype) or variable.dtype.str[1:] not in types:
            wanted = " or ".join(_TYPE_NAMES[code] for code in types)
            raise invalid(f"the variable {name} must be of type {wanted}")
        return variable

    def _values(self, variable: netCDF4.Variable) -> Array:
        shape, dtype = variable.shape, variable.dtype.newbyteorder("=")
        limits.spend("unpacked_bytes", math.prod(shape) * dtype.itemsize)
        if 0 in shape:
            return np.empty(shape, dtype)
        if isinstance(chunk := variable.chunking(), list):
            limits.check("unpacked_bytes", math.prod(chunk) * dtype.itemsize)
            chunks = math.prod(-(-n // size) for n, size in zip(shape, chunk, strict=True))
            limits.spend("objects", _OBJECTS_PER_CHUNK * chunks)
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        return np.ascontiguousarray(variable[...], dtype=dtype)


@contextmanager
def opening(path: Path) -> Iterator[Reader]:
    limits.check("unpacked_bytes", path.stat().st_size)
    # From memory: the library then reads the very bytes that were checked, and locks no file.
    content = path.read_bytes()
    checksum.verify(content)
    with LOCK, limits.one_file():
        file = None
        try:
            outside.check_self_contained(content)
            file = netCDF4.Dataset("stack", memory=content)
            yield Reader(file)
        except BridgeError:
            raise
        except (OSError, RuntimeError, *tagged.MALFORMED) as error:
            cause = getattr(error, "strerror", None) or error
            raise BridgeError(
                f"The file is damaged, or is HDF5 of another kind ({cause}). {checksum.AGAIN}"
            ) from error
        finally:
            if file is not None:
                with suppress(RuntimeError):
                    file.close()
