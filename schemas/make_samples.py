"""Make the sample files and their manifest: `python schemas/make_samples.py` (needs R's ncdf4).

The expected values are written out here and never taken from a reader. Samples are promises:
one that exists is left as it is, so this only adds those that are new.
"""

import json
import struct
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

import bridge
from bridge.stack.stack import assemble

HERE = Path(__file__).parent
FOLDER = HERE / "samples" / "v1"
MISSING = np.int32(-(2**31))
NA = struct.unpack(">d", bytes.fromhex("7ff00000000007a2"))[0]
NAN = struct.unpack(">d", bytes.fromhex("7ff8000000000000"))[0]
DEFAULT_FILL = 9.969209968386869e36


def bits(values):
    return [struct.pack(">d", value).hex() for value in values]


def models(n_stages, names, interval=None, split=None, fecundity=None, **matrices):
    count = len(n_stages)
    return {
        "n_stages": n_stages,
        "stage_name": names,
        "projection_interval": interval or [None] * count,
        "split_known": split or [True] * count,
        "fecundity_known": fecundity or [True] * count,
        "matrices": {name: bits(cells) for name, cells in matrices.items()},
        "metadata": [],
        "stage_table": [],
        "version_record": {"type": "dict", "names": [], "values": []},
    }


def column(name, kind, values, **more):
    return {"name": name, "column_type": kind, "values": values, **more}


def every_type():
    """Three models, and a column of each type with its awkward values."""
    matrices = {
        "A": [0, 0, 5, 0.5, 0.2, 0, 0, 0.7, 0.2, NA, NAN, -0.0, np.inf, DEFAULT_FILL],
        "U": [0, 0, 0, 0.5, 0.2, 0, 0, 0.7, 0.2, NA, NA, NA, NA, 1e30],
        "F": [0, 0, 5, 0, 0, 0, 0, 0, 0, NA, NA, NA, NA, 5e-324],
        "C": [0.0] * 14,
    }
    names = ["seed", "幼体", "adult", "", "NA", None]
    facts = [1.0, 0.5, None], [True, False, True], [True, True, False]
    text, reals = pd.StringDtype(na_value=np.nan), [NA, NAN, -0.0]
    species, levels = (
        ["Æsculus × 桜 🌸", " two\nlines ", "Æsculus × 桜 🌸"],
        ["low", "NA", "", "high"],
    )
    times = np.array([1_600_000_000_000_001, -(2**63), 0]).view("datetime64[us]")
    stored = [
        (column("SpeciesAccepted", "text", species), pd.array(species, text)),
        (column("A", "text", ["NA", None, ""]), pd.array(["NA", None, ""], text)),
        (column("A", "real", bits(reals)), np.array(reals)),
        (
            column("model", "integer", [-2147483647, None, 2147483647]),
            pd.array([-2147483647, None, 2147483647], "Int32"),
        ),
        (column("", "logical", [True, None, False]), pd.array([True, None, False], "boolean")),
        (
            column("a/b c", "factor", ["high", None, ""], levels=levels, ordered=True),
            pd.Categorical(["high", None, ""], levels, ordered=True),
        ),
        (
            column("_none", "factor", [None] * 3, levels=[], ordered=False),
            pd.Categorical([None] * 3, pd.Index([], dtype=text)),
        ),
        (
            column("日付", "date", [18321, None, -1]),
            np.array(["2020-02-29", "NaT", "1969-12-31"], "datetime64[s]"),
        ),
        (
            column(
                "at", "time", [1600000000000001, None, 0], time_unit="us", time_zone="Asia/Tokyo"
            ),
            pd.array(times).tz_localize("UTC").tz_convert("Asia/Tokyo"),
        ),
        (
            column("took", "duration", [90, None, -1], time_unit="s"),
            np.array([90, "NaT", -1], "timedelta64[s]"),
        ),
        (
            column("big", "integer", ["9007199254740993", "-1", "0"]),
            np.array([2**53 + 1, -1, 0]),
        ),
        (
            column(
                "cells",
                "list",
                [
                    {"type": "array", "dtype": "float64", "shape": [1, 2], "values": [1.5, 2.0]},
                    None,
                    {"type": "dict", "names": ["n"], "values": [[1, "a", None]]},
                ],
            ),
            np.array([np.array([[1.5, 2.0]]), None, {"n": [1, "a", None]}], object),
        ),
    ]
    metadata = pd.DataFrame({i: values for i, (_, values) in enumerate(stored)})
    metadata.columns = [expected["name"] for expected, _ in stored]
    stack = assemble(
        {
            **matrices,
            "n_stages": [3, 2, 1],
            "stage_name": names,
            "projection_interval": np.array(facts[0], float),
            "split_known": facts[1],
            "fecundity_known": facts[2],
        },
        metadata=metadata,
        stage_table=pd.DataFrame({"number": pd.array([1, 2, 3, 1, 2, None], "Int32")}),
        version={"Database": "Invented", "Version": "1.0"},
        provenance={
            "source_file": "größe.RData",
            "source_sha256": "0" * 64,
            "database_version": "1.0",
        },
    )
    return stack, models([3, 2, 1], names, *facts, **matrices) | {
        "metadata": [expected for expected, _ in stored],
        "stage_table": [column("number", "integer", [1, 2, 3, 1, 2, None])],
        "version_record": {
            "type": "dict",
            "names": ["Database", "Version"],
            "values": ["Invented", "1.0"],
        },
        "source_file": "größe.RData",
    }


def chars(*texts):
    return np.array([text if isinstance(text, bytes) else text.encode() for text in texts])


def plain(path, attrs=(), drop=(), **changes):
    """The least that the specification asks, by the NetCDF library alone, with some changes."""
    coded = {"column_type": "text", "levels": "site_levels"}
    variables = {
        "n_stages": ("model", np.int32([2]), {"sample_dimension": "stage"}),
        "n_cells": ("model", np.int32([4]), {"sample_dimension": "cell"}),
        "A": ("cell", np.float64([0, 4, 0.5, 0]), {}),
        "stage_name": ("stage", np.int32([0, 1]), coded | {"levels": "names"}),
        "names": ("stage", chars("young", "old"), {}),
        "projection_interval": ("model", np.float64([1]), {}),
        "split_known": ("model", np.int8([1]), {}),
        "fecundity_known": ("model", np.int8([1]), {}),
        "metadata_columns": ("one", chars("site"), {"variables": "site"}),
        "site": ("model", np.int32([0]), coded),
        "site_levels": ("one", chars("north"), {}),
    } | changes
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"format": "mpm-bridge stack", "format_version": np.int32(1)} | dict(attrs))
        for name, (dim, values, own) in variables.items():
            if name in drop:
                continue
            if values.dtype.kind == "S":
                values = values.view("S1").reshape(len(values), -1)
            dims = (dim, f"{name}_chars")[: values.ndim]
            for each, size in zip(dims, values.shape, strict=True):
                if each not in file.dimensions:
                    file.createDimension(each, size)
            variable = file.createVariable(name, values.dtype, dims)
            variable[:] = values
            variable.setncatts(own)


def changed(**changes):
    return lambda path: plain(path, **changes)


def site(values, kind, levels=None, **attrs):
    own = {"column_type": kind, **attrs, **({"levels": "site_levels"} if levels else {})}
    extra = {"site_levels": ("level", chars(*levels), {})} if levels else {}
    return changed(site=("model", values, own), **extra)


def edited(edit):
    return lambda path: path.write_bytes(edit((FOLDER / "valid" / "a_only.nc").read_bytes()))


def flip(content):
    return content[:5000] + bytes([content[5000] ^ 1]) + content[5001:]


def oversized(path):
    plain(path, drop=["site_levels"])
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("wide", 2**40)
        file.createVariable("site_levels", "S1", ("one", "wide"), chunksizes=(1, 1024))


ZERO = np.int32([0])
# name: (fault, a phrase of mpm-bridge's message, whether the header fits the schema, maker)
INVALID = {
    "empty_file": ("empty", "empty", None, edited(lambda content: b"")),
    "text_file": ("foreign", "no format", None, edited(lambda content: b"\x00\x01not a stack")),
    "truncated": ("truncated", "truncated", None, edited(lambda content: content[:9000])),
    "flipped_bit": ("damaged", "checksum", None, edited(flip)),
    "other_netcdf": ("foreign", "not a stack file", False, changed(attrs={"format": "weather"})),
    "too_new": ("too_new", "Upgrade", False, changed(attrs={"format_version": np.int32(9999)})),
    "version_as_text": ("invalid", "format_version", False, changed(attrs={"format_version": "1"})),
    "no_matrix": (
        "invalid",
        "no variable A",
        False,
        changed(drop=["A"], a=("cell", np.ones(4), {})),
    ),
    "u_alone": ("invalid", "no variable F", False, changed(U=("cell", np.zeros(4), {}))),
    "single_precision": ("invalid", "double", False, changed(A=("cell", np.zeros(4, "f4"), {}))),
    "scaled": (
        "invalid",
        "scale_factor",
        False,
        changed(A=("cell", np.ones(4), {"scale_factor": 2.0})),
    ),
    "other_fill": (
        "invalid",
        "-999",
        False,
        changed(A=("cell", np.ones(4), {"missing_value": -999.0})),
    ),
    "no_stages": ("invalid", "below 1", True, changed(n_stages=("model", ZERO, {}))),
    "not_square": ("invalid", "square", True, changed(n_cells=("model", np.int32([3]), {}))),
    "too_few_cells": ("invalid", "cell has length 3", True, changed(A=("cell", np.ones(3), {}))),
    "bad_flag": ("invalid", "0 and 1", True, changed(split_known=("model", np.int8([2]), {}))),
    "bad_interval": (
        "invalid",
        "positive",
        True,
        changed(projection_interval=("model", -np.ones(1), {})),
    ),
    "lost_column": ("invalid", "no variable site", True, changed(drop=["site"])),
    "code_past_levels": ("invalid", "outside", True, site(np.int32([1]), "text", ["a"])),
    "negative_code": ("invalid", "outside", True, site(np.int32([-1]), "text", ["a"])),
    "repeated_level": ("invalid", "unique", True, site(ZERO, "factor", ["a", "a"])),
    "not_utf8": ("invalid", "utf-8", True, site(ZERO, "text", [b"caf\xe9"])),
    "no_levels": ("invalid", "levels", False, site(ZERO, "factor")),
    "unknown_type": ("invalid", "column_type", False, site(ZERO, "colour")),
    "unknown_tag": ("invalid", "pickle", True, site(ZERO, "list", ['{"type":"pickle"}'])),
    "fractional_integer": ("invalid", "whole", True, site(np.float64([0.5]), "integer")),
    "oversized": ("too_large", "bytes once unpacked", True, oversized),
}


def sparse(attrs=(), drop=(), **changes):
    """The same model in format 2, with some changes."""
    added = {
        "n_cells": ("model", np.int32([2]), {"sample_dimension": "cell"}),
        "A": ("cell", np.float64([4, 0.5]), {}),
        "cell_row": ("cell", np.int32([0, 1]), {}),
        "cell_column": ("cell", np.int32([1, 0]), {}),
        "A_rest": ("model", np.zeros(1), {}),
    }
    return changed(
        attrs={"format_version": np.int32(2), **dict(attrs)}, drop=drop, **added | changes
    )


def indices(row, column):
    return sparse(cell_row=("cell", np.int32(row), {}), cell_column=("cell", np.int32(column), {}))


INVALID_SPARSE = {
    "row_outside": ("invalid", "cell_row is outside", True, indices([0, 2], [1, 0])),
    "negative_column": ("invalid", "cell_column is outside", True, indices([0, 1], [-1, 0])),
    "repeated_cell": ("invalid", "repeat", True, indices([0, 0], [1, 1])),
    "column_by_column": ("invalid", "out of order", True, indices([1, 0], [0, 1])),
    "no_rows": ("invalid", "no variable cell_row", False, sparse(drop=["cell_row"])),
    "no_rest": ("invalid", "no variable A_rest", False, sparse(drop=["A_rest"])),
    "other_rest": ("invalid", "0 and NaN", True, sparse(A_rest=("model", np.ones(1), {}))),
    "too_many_cells": ("invalid", "square", True, sparse(n_cells=("model", np.int32([5]), {}))),
    "wrong_count": ("invalid", "cell has length 2", True, sparse(n_cells=("model", ZERO, {}))),
    "too_new": ("too_new", "Upgrade", False, sparse(attrs={"format_version": np.int32(3)})),
}
IN_R = """x <- Matrix::sparseMatrix(1:2, 2:1, x = c(4, 0.5))
for (file in Sys.glob(file.path(commandArgs(TRUE)[2], "*.R"))) source(file)
attrs <- list(format = stack_format, format_version = sparse_version)
write_netcdf(commandArgs(TRUE)[1], stack_variables(take_apart(x)), attrs)"""


def main():
    stack, every = every_type()
    two_stage = models([2], ["young", "old"], [1.0], A=[0, 4, 0.5, 0])
    two_stage["metadata"] = [column("site", "text", ["north"])]
    valid = {
        "every_type": (every, lambda path: bridge.write(stack, path)),
        "a_only": (
            models([2], [None, None], A=[0, 4, 0.5, 0]),
            lambda path: bridge.write(bridge.model(A=[[0, 4], [0.5, 0]]), path),
        ),
        "no_models": (models([], [], A=[]), lambda path: bridge.write(bridge.Stack([]), path)),
        "minimal": (two_stage, changed(unlisted=("model", np.float32([7]), {}))),
        "written_by_r": (
            two_stage,
            lambda path: subprocess.run(["Rscript", HERE / "write_sample.R", path], check=True),
        ),
    }
    save(FOLDER, valid, INVALID)
    package = HERE.parent / "r_compat" / "mpmbridge" / "R"
    valid = {
        "every_type": (every, lambda path: bridge.write(stack, path, layout="sparse")),
        "no_cells": (
            models([2], [None, None], A=[0] * 4),
            lambda path: bridge.write(bridge.model(np.zeros((2, 2))), path, layout="sparse"),
        ),
        "minimal": (two_stage, sparse()),
        "written_by_r": (
            models([2], [None, None], A=[0, 4, 0.5, 0]),
            lambda path: subprocess.run(["Rscript", "-e", IN_R, path, package], check=True),
        ),
    }
    save(FOLDER.with_name("v2"), valid, INVALID_SPARSE)


def save(folder, valid, invalid):
    manifest = {"valid": {}, "invalid": {}}
    makers = {}
    for name, (expected, make) in valid.items():
        manifest["valid"][f"valid/{name}.nc"], makers[f"valid/{name}.nc"] = expected, make
    for name, (fault, phrase, fits, make) in invalid.items():
        entry = {"fault": fault, "message": phrase, "header_fits_schema": fits}
        manifest["invalid"][f"invalid/{name}.nc"], makers[f"invalid/{name}.nc"] = entry, make
    for name, make in makers.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / name).exists():
            make(folder / name)
    text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
    (folder / "manifest.json").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
