"""The reader and the writer against schemas/: the samples, their manifest and the JSON Schema."""

import hashlib
import json
import struct
import warnings
from pathlib import Path

import jsonschema
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bridge
from bridge.formats.netcdf import columns, tagged
from bridge.stack.stack import variables_of
from tests.formats.stack_checks import assert_same

SCHEMAS = Path(__file__).parents[3] / "schemas"
SAMPLES = SCHEMAS / "samples"
MANIFEST = {
    kind: {
        f"{version}/{name}": entry
        for version in ("v1", "v2")
        for name, entry in json.loads((SAMPLES / version / "manifest.json").read_bytes())[
            kind
        ].items()
    }
    for kind in ("valid", "invalid")
}
SCHEMA = json.loads((SCHEMAS / "stack-header.schema.json").read_bytes())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
# Every later version must read these very bytes. Add samples; never change one.
PINNED = {
    "v1/valid/a_only.nc": "55a577fcb0edb5c1",
    "v1/valid/every_type.nc": "a4d3b03f7dd3249d",
    "v1/valid/minimal.nc": "0812162ef4fc690b",
    "v1/valid/no_models.nc": "5e6e7cc68cea8493",
    "v1/valid/written_by_r.nc": "7e4bdbe42a4726b3",
    "v2/valid/every_type.nc": "4d357d53760174a7",
    "v2/valid/minimal.nc": "5a479eb4c7b090ee",
    "v2/valid/no_cells.nc": "7ac0e95390777d61",
    "v2/valid/written_by_r.nc": "06850fbf69f6641d",
}


def header(path):
    def attributes(holder):
        values = {name: np.asarray(value).tolist() for name, value in holder.__dict__.items()}
        return {name: "NaN" if value != value else value for name, value in values.items()}

    types = {
        "int8": "byte",
        "int32": "int",
        "float32": "float",
        "float64": "double",
        "bytes8": "char",
    }
    with netCDF4.Dataset(path) as file:
        return {
            "dimensions": {name: len(dim) for name, dim in file.dimensions.items()},
            "attributes": attributes(file),
            "variables": {
                name: {
                    "type": types[variable.dtype.name],
                    "dimensions": list(variable.dimensions),
                    "attributes": attributes(variable),
                }
                for name, variable in file.variables.items()
            },
        }


def bits(values):
    return [struct.pack(">d", value).hex() for value in values.tolist()]


def listed(values):
    return [None if pd.isna(value) else value for value in values.tolist()]


def described(name, series):
    """A column as the manifest gives it."""
    more = {}
    if isinstance(series.dtype, pd.CategoricalDtype):
        kind, values = "factor", listed(series)
        more = {"levels": series.cat.categories.tolist(), "ordered": series.cat.ordered}
    elif series.dtype == object:
        kind, values = "list", [json.loads(tagged.dumps(cell)) for cell in series]
    elif series.dtype.kind in "mM":
        kind = "duration" if series.dtype.kind == "m" else "time" if series.dt.tz else "date"
        ticks = pd.Series(series.array.asi8, dtype="Int64").mask(series.isna())
        values = listed(ticks // 86400 if kind == "date" else ticks)
        more = {} if kind == "date" else {"time_unit": series.dt.unit}
        more |= {"time_zone": str(series.dt.tz)} if kind == "time" else {}
    else:
        kind = {"f": "real", "i": "integer", "b": "logical", "O": "text"}[series.dtype.kind]
        values = bits(series) if kind == "real" else listed(series)
        if kind == "integer" and series.abs().max() > 2**53:
            values = list(map(str, values))
    return {"name": name, "column_type": kind, "values": values, **more}


@pytest.mark.parametrize(("name", "expected"), MANIFEST["valid"].items())
def test_valid_samples_hold_what_the_manifest_says(name, expected):
    stack = bridge.read(SAMPLES / name)
    arrays = variables_of(stack)
    found = {key: listed(values) for key, values in arrays.items() if key in expected}
    found["matrices"] = {key: bits(arrays[key]) for key in "AUFC" if key in arrays}
    for table in ("metadata", "stage_table"):
        found[table] = [described(*column) for column in getattr(stack, table).items()]
    found["version_record"] = json.loads(tagged.dumps(stack.version))
    found["source_file"] = stack.provenance["source_file"]
    assert found == {"source_file": Path(name).name, **expected}


@pytest.mark.parametrize("name", MANIFEST["valid"])
def test_valid_samples_and_their_copies_fit_the_schema(name, tmp_path):
    stack = bridge.read(SAMPLES / name)
    bridge.write(stack, tmp_path / "copy.nc")
    assert_same(bridge.read(tmp_path / "copy.nc"), stack)
    for path in (SAMPLES / name, tmp_path / "copy.nc"):
        VALIDATOR.validate(header(path))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert xr.load_dataset(path).sizes["model"] == len(stack)


@pytest.mark.parametrize(("version", "layout"), [("v1", None), ("v2", "sparse")])
def test_the_writer_still_lays_out_each_format(tmp_path, version, layout):
    sample = SAMPLES / version / "valid" / "every_type.nc"
    bridge.write(bridge.read(sample), tmp_path / "copy.nc", layout=layout)
    written, archived = header(tmp_path / "copy.nc"), header(sample)
    assert written["variables"] == archived["variables"]
    archived["attributes"].pop("Conventions", None)  # no part of the format
    assert written["attributes"] | {"writer": ""} == archived["attributes"] | {"writer": ""}


@pytest.mark.parametrize(("name", "expected"), MANIFEST["invalid"].items())
def test_invalid_samples_are_refused(name, expected):
    with pytest.raises(bridge.BridgeError) as refusal:
        bridge.read(SAMPLES / name)
    place, _, message = str(refusal.value).partition(": ")
    assert place == str(SAMPLES / name)
    assert expected["message"] in message
    assert "\n" not in message
    if expected["header_fits_schema"] is not None:
        assert VALIDATOR.is_valid(header(SAMPLES / name)) == expected["header_fits_schema"]


def test_the_manifest_lists_every_sample():
    names = {path.relative_to(SAMPLES).as_posix() for path in SAMPLES.rglob("*.nc")}
    assert names == {*MANIFEST["valid"], *MANIFEST["invalid"]}


@pytest.mark.parametrize(("name", "digest"), PINNED.items())
def test_the_samples_never_change(name, digest):
    assert hashlib.sha256((SAMPLES / name).read_bytes()).hexdigest()[:16] == digest


def test_the_schema_and_the_specification_name_every_type_of_column():
    VALIDATOR.check_schema(SCHEMA)
    attributes = SCHEMA["$defs"]["column"]["properties"]["attributes"]["properties"]
    assert attributes["column_type"]["enum"] == list(columns.PYTHON_TYPES)
    specification = (SCHEMAS / "stack-format.md").read_text(encoding="utf-8")
    for name in (*columns.PYTHON_TYPES, *columns.ATTRIBUTES, *tagged._READERS):
        assert f"`{name}`" in specification


@pytest.mark.parametrize("name", ["v1/valid/every_type.nc", "v1/valid/no_models.nc"])
def test_the_r_code_of_the_specification_reads_the_samples(name, rscript):
    specification = (SCHEMAS / "stack-format.md").read_text(encoding="utf-8")
    code = specification.split("```r\n")[1].split("```")[0]
    printed = rscript(
        f"""options(warn = 2); path <- commandArgs(TRUE)[1]\n{code}
        for (a in matrices) cat(format(writeBin(c(t(a)), raw(), endian = "big")), sep = "")
        stopifnot(identical(stage_names[-2], c("seed", "adult", "", "NA", NA)) || !length(n))""",
        SAMPLES / name,
        packages=["ncdf4"],
    )
    assert printed == "".join(MANIFEST["valid"][name]["matrices"]["A"])
