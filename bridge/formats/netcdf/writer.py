"""Putting numbers, texts and columns into a NetCDF-4 file that any tool can open."""

import json
import os
import re
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from bridge import limits
from bridge._version import __version__
from bridge.errors import BridgeError
from bridge.formats.common.writing import not_unicode
from bridge.formats.netcdf import checksum, columns, tagged
from bridge.formats.netcdf.columns import MISSING, Column
from bridge.stack.variables import Array

# The NetCDF and HDF5 libraries must not be entered by two threads at once.
LOCK = threading.RLock()
_CHUNK_BYTES = 1 << 20
_MOST_PADDING = 1 << 24
_NAME_LENGTH = 64
_PLAIN_FOLDER = re.compile(r"[\w ./:~\\-]+" if os.name == "nt" else r"[\w ./~-]+", re.ASCII)


class Writer:
    def __init__(self, file: netCDF4.Dataset, sizes: Mapping[str, int], reserved: Iterable[str]):
        self._file = file
        self._taken = {*sizes, *reserved}
        self._bytes = 0
        for name, size in sizes.items():
            file.createDimension(name, size)

    def attributes(self, attrs: Mapping[str, Any]) -> None:
        self._file.setncatts(_as_attributes(attrs))

    def free_name(self, wanted: str) -> str:
        """A new variable name, as near to `wanted` as is valid in NetCDF, R and Python."""
        stem = re.sub(r"\W", "_", wanted, flags=re.ASCII)[:_NAME_LENGTH]
        if not stem[:1].isalpha() or re.fullmatch(r"(chars|items)_\d+", stem):
            stem = f"column_{stem}"
        name, count = stem, 1
        while name in self._taken:
            count += 1
            name = f"{stem}_column{count if count > 2 else ''}"
        self._taken.add(name)
        return name

    def numbers(self, name: str, dim: str, values: Array, attrs: Mapping[str, Any]) -> None:
        # A declared fill value keeps other programs from taking real data for their default one.
        fill: Any = np.nan if values.dtype.kind == "f" else None
        if values.dtype == np.bool_:
            values, attrs = values.view(np.int8), {**attrs, "dtype": "bool"}
        elif values.dtype == np.int32 and values.min(initial=0) <= MISSING + 1:
            fill = MISSING
        self._variable(name, (dim,), values, attrs, fill)

    def texts(
        self, name: str, texts: list[str], attrs: Mapping[str, Any], dim: str | None = None
    ) -> None:
        """Rows of UTF-8 padded with NUL, or one JSON array where padding will not do."""
        encoded = [_utf8(text) for text in texts]
        width = max(map(len, encoded), default=0) or 1
        attrs = {**attrs, "_Encoding": "utf-8"}
        padding = width * len(texts) - sum(map(len, encoded))
        if not (texts or dim) or padding > _MOST_PADDING or any(b"\0" in text for text in encoded):
            chars = np.frombuffer(_utf8(json.dumps(texts, ensure_ascii=False)), "S1")
            self._variable(name, (self._dim("chars", len(chars)),), chars, attrs)
        else:
            chars = np.array(encoded, dtype=f"S{width}").view("S1").reshape(-1, width)
            dims = (dim or self._dim("items", len(texts)), self._dim("chars", width))
            self._variable(name, dims, chars, attrs)

    def column(self, name: str, dim: str, column: Column, attrs: Mapping[str, Any]) -> None:
        attrs = {**attrs, **column.attrs}
        self._count(columns.spelled_out(column))
        if column.levels is not None:
            attrs["levels"] = levels = self.free_name(f"{name}_levels")
            attrs["comment"] = f"position in {levels}, counted from 0 (in R, add 1)"
            self.texts(levels, column.levels, {})
        elif units := columns.cf_units(column):
            attrs |= {"units": units, "calendar": "proleptic_gregorian"}
        self.numbers(name, dim, column.values, attrs)

    def encode(self, series: pd.Series) -> Column:
        if not columns.holds_objects(series):
            return columns.encode(series)
        cells = [None if cell is None else tagged.dumps(cell) for cell in series.tolist()]
        return Column(columns.list_attrs(series), *columns.coded(cells))

    def _dim(self, kind: str, size: int) -> str:
        """Dimensions are shared by size, since each one slows the opening of the file."""
        name = f"{kind}_{size}"
        if name not in self._file.dimensions:
            self._file.createDimension(name, size)
        return name

    def _count(self, size: int) -> None:
        """Never write what reading would refuse."""
        self._bytes += size
        limits.check("unpacked_bytes", self._bytes)

    def _variable(
        self,
        name: str,
        dims: tuple[str, ...],
        values: Array,
        attrs: Mapping[str, Any],
        fill: Any = None,
    ) -> None:
        self._count(values.nbytes)
        rows = max(1, min(len(values), _CHUNK_BYTES // max(1, values[:1].nbytes)))
        variable = self._file.createVariable(
            name,
            values.dtype,
            dims,
            compression="zlib",
            complevel=4,
            shuffle=False,  # matrices are mostly zeros and repeats, which shuffling breaks up
            fletcher32=True,
            chunksizes=(rows, *values.shape[1:]),
            fill_value=fill,
        )
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        variable.setncatts(_as_attributes(attrs))
        if values.size:
            variable[:] = values


@contextmanager
def creating(
    path: Path, sizes: Mapping[str, int], reserved: Iterable[str] = ()
) -> Iterator[Writer]:
    with LOCK, _draft() as draft:
        file = netCDF4.Dataset(str(draft or "stack"), "w", memory=None if draft else 0)
        try:
            writer = Writer(file, sizes, reserved)
            writer.attributes({"writer": f"mpm-bridge {__version__}"})
            yield writer
            image = file.close()
        except RuntimeError as error:  # all that the library says of a full disk
            raise OSError(str(error)) from error
        finally:
            with suppress(RuntimeError):
                if file.isopen():
                    file.close()
        path.write_bytes(draft.read_bytes() if draft else image)
    checksum.seal(path)


@contextmanager
def _draft() -> Iterator[Path | None]:
    """A plain name for the C library, which misreads accents on Windows and backslashes elsewhere.

    Without one the file is made in memory. That comes last, as NetCDF cannot later edit such files.
    """
    # On Windows the usual place has the user's name in it, and PUBLIC has not.
    for place in (tempfile.gettempdir, lambda: os.environ.get("PUBLIC", "/tmp")):
        try:
            if not _PLAIN_FOLDER.fullmatch(parent := place()):
                continue
            folder = tempfile.TemporaryDirectory(
                prefix="mpm-bridge-", dir=parent, ignore_cleanup_errors=True
            )
        except OSError:
            continue
        with folder:
            yield Path(folder.name, "draft.nc")
        return
    yield None


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name the part that a refusal is about."""
    try:
        yield
    except BridgeError as error:
        raise BridgeError(f"{place}: {error}") from error


def _utf8(text: str) -> bytes:
    try:
        return text.encode("utf-8")
    except UnicodeEncodeError as error:
        raise not_unicode(error) from error


def _as_attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Text as bytes, so that it is stored as char even when it is not ASCII."""
    return {
        name: _utf8(value) if isinstance(value, str) else value for name, value in attrs.items()
    }
