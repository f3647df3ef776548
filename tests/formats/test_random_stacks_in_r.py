"""R itself reads the random Stacks that we write. Values come back as bytes, to be exact."""

import json
import struct

import numpy as np
import pandas as pd

import bridge
from bridge.stack.stack import variables_of
from tests.formats.random_stacks import SEEDS, random_stack, too_long_for_r

CODE = r"""
options(warn = 2)
hex <- function(bytes) paste(bytes, collapse = "")
numbers <- function(x) hex(writeBin(as.double(x), raw()))
texts <- function(x) lapply(x, function(s) if (!is.na(s)) hex(charToRaw(enc2utf8(s))))
cells <- function(matrices) numbers(unlist(lapply(matrices, t)))
column <- function(x) list(class(x)[1], switch(class(x)[1],
  character = texts(x), factor = , ordered = texts(as.character(x)), numeric = numbers(x),
  list = , complex = length(x), lapply(as.double(x), function(v) if (!is.na(v)) numbers(v))))
database <- function(db) {
  if (isS4(db)) {
    columns <- unclass(attr(db, "data"))
    mat <- lapply(columns[[1]], attributes)
    db <- list(metadata = columns[-1], mat = mat, matrixClass = lapply(mat, `[[`, "matrixClass"))
  }
  list(A = cells(lapply(db$mat, `[[`, "matA")), U = cells(lapply(db$mat, `[[`, "matU")),
       stages = texts(unlist(lapply(db$matrixClass, `[[`, "MatrixClassAuthor"))),
       names = texts(names(db$metadata)), columns = lapply(unname(as.list(db$metadata)), column))
}
flattened <- function(path) {
  strings <- read.csv(path, colClasses = "character", check.names = FALSE)[["matA"]]
  numbers(unlist(lapply(strings, function(s) scan(text = gsub("[][]", "", s), quiet = TRUE))))
}
netcdf <- function(path) {
  file <- ncdf4::nc_open(path)
  on.exit(ncdf4::nc_close(file))
  numbers(if (file$dim$cell$len) ncdf4::ncvar_get(file, "A", raw_datavals = TRUE))
}
json <- function(path) numbers(unlist(lapply(jsonlite::read_json(path)$models, function(m)
  lapply(unlist(m$A, recursive = FALSE), function(v) if (is.null(v)) NaN else as.double(v)))))
found <- lapply(commandArgs(TRUE), function(folder) {
  at <- function(name) file.path(folder, name)
  list(rds = database(readRDS(at("m.rds"))), rdata = database(get(load(at("m.RData")))),
       matrices = cells(readRDS(at("matrices.rds"))), nc = netcdf(at("m.nc")),
       csv = flattened(at("m.csv")), json = json(at("m.json")))
})
cat(jsonlite::toJSON(found, auto_unbox = TRUE, null = "null"))
"""
LAYOUTS = {"m.rds": None, "m.RData": "release", "matrices.rds": "matrices"}
LAYOUTS |= {"m.nc": None, "m.csv": None, "m.json": None}


def texts(values):
    return [None if pd.isna(value) else value.encode().hex() for value in values]


def numbers(values, convert=float):
    return [None if pd.isna(v) else struct.pack("d", convert(v)).hex() for v in values]


def as_r_holds(column):
    """The class and the values that R should see."""
    kind, known = column.dtype.kind, column.dropna()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return ["ordered" if column.cat.ordered else "factor", texts(column)]
    if isinstance(column.dtype, pd.StringDtype) or (
        kind == "O" and len(known) and all(isinstance(value, str) for value in known)
    ):
        return ["character", texts(column)]
    if kind in "Oc":
        return ["list" if kind == "O" else "complex", len(column)]
    if kind == "m":
        return ["difftime", numbers(column, pd.Timedelta.total_seconds)]
    if kind == "M" and column.dt.tz is None and known.dt.normalize().equals(known):
        return ["Date", numbers(column, lambda day: day.timestamp() / 86400)]
    if kind == "M":
        return ["POSIXct", numbers(column, pd.Timestamp.timestamp)]
    if kind == "b" or (kind == "i" and (known.abs() < 2**31).all()):
        return ["logical" if kind == "b" else "integer", numbers(column)]
    if isinstance(column.dtype, np.dtype) and column.dtype == np.float64:
        return ["numeric", column.to_numpy().tobytes().hex()]
    return ["numeric", None]  # compared by value below


def doubles(text):
    return np.frombuffer(bytes.fromhex(text))


def test_r_reads_what_we_write(tmp_path, rscript):
    stacks = {tmp_path / str(seed): random_stack(seed) for seed in SEEDS}
    stacks = {folder: stack for folder, stack in stacks.items() if not too_long_for_r(stack)}
    for folder, stack in stacks.items():
        folder.mkdir()
        for name, layout in LAYOUTS.items():
            bridge.write(stack, folder / name, layout=layout)
    printed = rscript(CODE, *stacks, packages=["ncdf4", "jsonlite"])
    for (folder, stack), found in zip(stacks.items(), json.loads(printed), strict=True):
        arrays = variables_of(stack)
        assert found["matrices"] == found["nc"] == arrays["A"].tobytes().hex(), folder
        np.testing.assert_array_equal(doubles(found["json"]), arrays["A"], folder.name)
        # R's own reading of decimals is not always the nearest double.
        with np.errstate(all="ignore"):
            np.testing.assert_array_max_ulp(
                *(np.nan_to_num(values, nan=7) for values in (doubles(found["csv"]), arrays["A"]))
            )
        for database in (found["rds"], found["rdata"]):
            for name in arrays.keys() & {"A", "U"}:
                assert database[name] == arrays[name].tobytes().hex(), folder
            assert database["stages"] == texts(arrays["stage_name"]), folder
            columns = dict(zip(database["names"], database["columns"], strict=True))
            for name, column in stack.metadata.items():
                theirs, (kind, values) = columns[name.encode().hex()], as_r_holds(column)
                if values is None:
                    values = column.to_numpy(float, na_value=np.nan)
                    np.testing.assert_array_equal(doubles(theirs[1]), values)
                    values = theirs[1]
                assert theirs == [kind, values], (folder, name)
