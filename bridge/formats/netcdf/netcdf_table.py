"""Tables of results as NetCDF: a variable per column, with text spelled out."""

from pathlib import Path

import numpy as np
import pandas as pd

from bridge.formats.netcdf import columns
from bridge.formats.netcdf.stacks import TABLE_FORMAT, VERSION
from bridge.formats.netcdf.writer import Writer, at, creating
from bridge.stack.rows import with_index_as_columns


def write_table(table: pd.DataFrame, path: Path) -> None:
    """A first column named `model` becomes the coordinate."""
    table = with_index_as_columns(table)
    dim = "model" if list(table.columns[:1]) == ["model"] else "row"
    with creating(path, {dim: len(table)}) as file:
        file.attributes({"format": TABLE_FORMAT, "format_version": np.int32(VERSION)})
        for position, (label, series) in enumerate(table.items()):
            name = dim if (position, dim) == (0, "model") else file.free_name(str(label))
            with at(f"The column {label!r}"):
                _write_column(file, name, dim, series, {"long_name": str(label)} if label else {})


def _write_column(
    file: Writer, name: str, dim: str, series: pd.Series, attrs: dict[str, str]
) -> None:
    column = file.encode(series)
    if column.levels is None:
        file.column(name, dim, column, attrs)
        return
    if (missing := columns.is_missing(column.values)).any():
        attrs["ancillary_variables"] = flag = file.free_name(f"{name}_missing")
        file.numbers(flag, dim, missing, {"long_name": f"true where {name} is missing, not empty"})
    file.texts(name, columns.texts(column, "").tolist(), {**attrs, **column.attrs}, dim)
