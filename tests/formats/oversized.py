"""Small files that ask for too much, each with the limit that must stop it at its default.

`python -m tests.formats.oversized` prints the CPU time of each refusal.
"""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
import sys
import tempfile
import warnings
import zipfile
import zlib
from functools import cache, partial
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import zstandard

import bridge
from bridge.rdata.building import from_python, integers, text
from bridge.rdata.objects import NA_INTEGER, RObject
from bridge.rdata.writer import serialize
from tests.formats.plain import RAMAS
from tests.fuzz.targets import written, zipped

MIB = 2**20
HEADER = serialize(None)[:-4]
CASES = {}

# Linux counts all of a process's own memory against RLIMIT_DATA. Elsewhere there is no cap.
_READER = """
import json, sys, time, warnings
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
import bridge, bridge.formats.files
warnings.simplefilter("ignore")
for reader, path in json.loads(sys.argv[1]):
    start, outcome = time.process_time(), "It was read."
    try:
        getattr(bridge, reader)(path)
    except (bridge.BridgeError, MemoryError) as error:
        outcome = f"{type(error).__name__}: {str(error)[-300:]}"
    print(json.dumps([outcome, time.process_time() - start]), flush=True)
"""


def outcomes(names, folder):
    """For each case, how reading ended and its CPU time, in one process with 2 GB of memory."""
    jobs = []
    for name in names:
        _, reader, make = CASES[name]
        content = make(folder)
        if isinstance(content, bytes):
            (folder / name).write_bytes(content)
        jobs.append([reader, str(folder / name if isinstance(content, bytes) else content)])
    command = [sys.executable, "-c", _READER, json.dumps(jobs)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip(names, map(json.loads, done.stdout.splitlines()), strict=True))


def case(limit, reader="read"):
    def register(make):
        CASES[make.__name__] = (limit, reader, make)
        return make

    return register


def words(*values):
    return struct.pack(f">{len(values)}i", *values)


def _packed(pack, folder):
    return pack(HEADER + words(14, 2**28)) + pack(bytes(4 * MIB)) * 512


for _name, _pack in {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zstd": zstandard.compress,
}.items():
    CASES[f"r_{_name}"] = ("UNPACKED_BYTES", "read", partial(_packed, _pack))


def _symbol(name):
    return words(1, 9, len(name)) + name


def _sequence(count):
    info = words(2) + _symbol(b"compact_intseq") + words(2) + _symbol(b"base")
    state = words(14, 3) + struct.pack(">3d", count, 1, 1)
    return words(238) + info + words(2, 13, 1, 13, 254) + state + words(254)


def sparse(n):
    slots = {"i": integers([]), "j": integers([]), "Dim": integers([n, n])}
    return RObject("S4", None, slots | {"class": text(["dgTMatrix"])})


def _frame(rows, **columns):
    attributes = {"names": text(columns), "row.names": integers([NA_INTEGER, -rows])}
    return RObject("list", list(columns.values()), attributes | {"class": text(["data.frame"])})


def _slices(count):
    return RObject("double", np.full(count, 0.5), {"dim": integers([1, 1, count])})


@case("EXPANSION")
def r_sequence(folder):
    return HEADER + _sequence(2e9)


@case("EXPANSION")
def r_many_sequences(folder):
    return HEADER + words(19, 1000) + _sequence(5e6) * 1000


@case("EXPANSION")
def r_repeated_strings(folder):
    block = words(16, 400) + words(9, 0) * 400
    return gzip.compress(HEADER + words(19, 60_000)) + gzip.compress(block * 1000) * 60


@case("EXPANSION")
def r_columns_of_strings(folder):
    column = words(16, 10**6) + b"".join(words(0x40009, 1) + b"%d" % k for k in range(10)) * 10**5
    return gzip.compress(HEADER + words(19, 25)) + gzip.compress(column, 1) * 25


@case("OBJECTS")
def r_distinct_strings(folder):
    head, count = words(0x40009, 7), 3 * 10**6
    return HEADER + words(16, count) + b"".join(b"%s%07d" % (head, k) for k in range(count))


@case("EXPANSION")
def r_ascii_numbers(folder):
    head = b"A\n2\n262658\n131840\n14\n30000000\n"
    return gzip.compress(head) + gzip.compress(b"0\n" * 10**6) * 30


@case("NESTING")
def r_nesting(folder):
    return HEADER + words(19, 1) * 10**5 + words(254)


@case("OBJECTS")
def r_objects(folder):
    inner = words(19, 1000) + words(254) * 1000
    return gzip.compress(HEADER + words(19, 3000)) + gzip.compress(inner * 100) * 30


@case("UNPACKED_BYTES", "read_r")
def r_repeated_references(folder):
    first = words(0x402) + _symbol(b"x" * MIB) + words(254)
    return HEADER + first + words(0x402, 0x1FF, 254) * 10_000 + words(254)


@case("EXPANSION", "read_table")
def r_sparse_as_table(folder):
    return serialize(sparse(10**6))


@case("OBJECTS")
def r_sparse(folder):
    return serialize(sparse(10**9))


@case("STAGES")
def r_stages(folder):
    return serialize(RObject("integer", np.zeros(4001**2, np.int32), {"dim": integers([4001] * 2)}))


@case("UNPACKED_BYTES", "read_r")
def r_many_sparse(folder):
    return serialize(RObject("list", [sparse(4000)] * 100))


@case("UNPACKED_BYTES", "read_table")
def r_long_level(folder):
    attributes = {"levels": text(["x" * MIB]), "class": text(["factor"])}
    return serialize(_frame(10**5, x=RObject("integer", np.ones(10**5, "i4"), attributes)))


@case("OBJECTS", "read_r")
def r_empty_rows(folder):
    array = RObject("character", [], {"dim": integers([2**31 - 1, 0])})
    return serialize(_frame(1, x=RObject("list", [array])))


@case("OBJECTS", "read_table")
def r_empty_tables(folder):
    return serialize(_frame(1_500_000, **{f"x{k}": _frame(1_500_000) for k in range(100)}))


@case("OBJECTS")
def r_slices(folder):
    return serialize(_slices(300_000))


@case("UNPACKED_BYTES")
def r_text_beside_models(folder):
    return serialize(from_python({"mats": _slices(3000), "note": "x" * MIB}))


@case("OBJECTS")
def r_values_beside_models(folder):
    return serialize(from_python({"mats": _slices(3000)} | {f"x{k}": "a" for k in range(1000)}))


@case("UNPACKED_BYTES")
def r_long_paths(folder):
    return serialize(from_python({"x" * MIB: RObject("list", [None] * 10**4)}))


@cache
def _deflated(megabytes):
    """Zeros, from one block that is repeated. The stream is left open: no reader gets that far."""
    packer = zlib.compressobj()
    first, block = (packer.compress(bytes(MIB)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    return first + block * (megabytes - 1)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def variable(kind, shape, body=b""):
    flags, dims = struct.pack("<II", kind, 0), struct.pack(f"<{len(shape)}i", *shape)
    return element(14, element(6, flags) + element(5, dims) + element(1, b"A") + body)


def mat(body):
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + body


@case("UNPACKED_BYTES")
def mat_compressed(folder):
    return mat(element(15, _deflated(3000)))


@case("EXPANSION")
def mat_sparse(folder):
    parts = element(5, b"") + element(5, bytes(4 * 100_001)) + element(9, b"")
    return mat(variable(5, [10**5, 10**5], parts))


@case("OBJECTS")
def mat_slices(folder):
    return mat(variable(6, [1, 1, 10**7], element(2, bytes(10**7))))


@case("OBJECTS")
def mat_cells(folder):
    return mat(variable(1, [3 * 10**6, 1], element(14, b"") * 10**3))


@case("OBJECTS")
def mat_cells_in_cells(folder):
    inner = variable(1, [1000, 1], element(14, element(6, bytes(8))) * 1000)
    return mat(variable(1, [2100, 1], inner * 2100))


@case("NESTING")
def mat_nesting(folder):
    body = element(14, b"")
    for _ in range(1000):
        body = variable(1, [1, 1], body)
    return mat(body)


@case("UNPACKED_BYTES")
def zip_member(folder):
    data = bytearray(zipped({"a.csv": b"0"}))
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 2**31)
    return bytes(data)


@case("FILES")
def zip_files(folder):
    data = zipped({"a.csv": b"0"})
    start, end = data.index(b"PK\x01\x02"), data.index(b"PK\x05\x06")
    listing, tail = data[start:end] * 60_000, bytearray(data[end:])
    struct.pack_into("<I", tail, 12, len(listing))
    return data[:start] + listing + tail


@case("CELLS")
def zip_cells(folder):
    return zipped({f"{k}.csv": (b"0," * 999 + b"0\n") * 1000 for k in range(11)})


@case("CELLS")
def text_cells(folder):
    return (b"0," * 999 + b"0\n") * 11_000


@case("CELLS", "read_table")
def text_quoted_cells(folder):
    return (b'"a";' * 999 + b'"a"\n') * 11_000


@case("CELLS")
def text_one_line(folder):
    return b"0 " * 11_000_000


@case("CELLS")
def text_blank_lines(folder):
    return b"0 1\n1 0" + b"\n" * 11_000_000


@case("CELLS")
def text_ragged(folder):
    return b"0," * 10**5 + b"0\n" + b"0,0\n" * 10**3


@case("EXPANSION")
def text_matrix_string(folder):
    return b"A = [" + b"0 " * 21_000_000 + b"]"


@case("EXPANSION")
def text_matrix_strings(folder):
    return b"name,matA\n" + (b'x,"[' + b"0 " * 10**6 + b']"\n') * 21


@case("STAGES")
def long_position(folder):
    return b"row,column,A\n1,900000000,1\n"


@case("EXPANSION")
def long_positions(folder):
    rows = (b"%d,1,1,1\n%d,4000,4000,1\n" % (k, k) for k in range(20_000))
    return b"model,row,column,A\n" + b"".join(rows)


@case("STAGES")
def long_names(folder):
    return b"from,to,value\n" + b"".join(b"a%d,b%d,1\n" % (k, k) for k in range(20_000))


@case("NESTING")
def json_nesting(folder):
    return b'{"A": [[1]], "metadata": {"x": ' + b"[" * 500 + b"]" * 500 + b"}}"


@case("OBJECTS")
def json_objects(folder):
    return b"[" + b"{}," * 3_000_000 + b"{}]"


@case("EXPANSION")
def json_values(folder):
    return b"[[" + b"0," * 21_000_000 + b"0]]"


@case("STAGES")
def json_stages(folder):
    return b"[" + b",".join([b"[" + b"0," * 4000 + b"0]"] * 4001) + b"]"


@case("CELLS", "read_table")
def json_keys(folder):
    return json.dumps([{str(k): 0} for k in range(50_000)]).encode()


@case("STAGES")
def ramas_stages(folder):
    return RAMAS.replace(b"2 FALSE", b"900000 FALSE")


@case("OBJECTS")
def ramas_lines(folder):
    return RAMAS + b"\n" * 3_000_000


def _workbook(folder, rows, strings=b""):
    with zipfile.ZipFile(io.BytesIO(written(folder, "m.xlsx", "matrix"))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    space = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    sheet = b"<worksheet %s><sheetData>%s</sheetData></worksheet>" % (space, rows)
    members["xl/sharedStrings.xml"] = b"<sst %s>%s</sst>" % (space, strings)
    if b"sharedStrings" not in (types := members["[Content_Types].xml"]):
        kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        entry = b'<Override PartName="/xl/sharedStrings.xml" ContentType="%s"/></Types>' % kind
        members["[Content_Types].xml"] = types.replace(b"</Types>", entry)
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet})


@case("CELLS")
def sheet_cells(folder):
    return _workbook(folder, (b"<row>" + b"<c />" * 1000 + b"</row>") * 11_000)


@case("CELLS")
def sheet_far_cells(folder):
    rows = (b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (k, k) for k in range(1, 5000))
    return _workbook(folder, b"".join(rows))


@case("OBJECTS")
def sheet_strings(folder):
    return _workbook(folder, b"", b"<si/>" * 3_000_000)


@case("UNPACKED_BYTES")
def sheet_shared_text(folder):
    row = b"<row>" + b'<c t="s"><v>0</v></c>' * 100 + b"</row>"
    return _workbook(folder, row * 100, b"<si><t>%s</t></si>" % (b"x" * MIB))


def _parquet(column, groups=1):
    table = pa.table({"x": column})
    with pq.ParquetWriter(buffer := io.BytesIO(), table.schema, store_schema=False) as writer:
        for _ in range(groups):
            writer.write_table(table)
    return buffer.getvalue()


def _repeats(count):
    return pa.DictionaryArray.from_arrays(np.zeros(count, "i4"), ["x" * 10**5])


@case("CELLS", "read_table")
def parquet_list(folder):
    return _parquet(pa.ListArray.from_arrays([0, 10**6], np.zeros(10**6, bool)), 11)


@case("UNPACKED_BYTES", "read_table")
def parquet_wide_values(folder):
    return _parquet(pa.nulls(100, pa.binary(10**5)), 100)


@case("UNPACKED_BYTES", "read_table")
def parquet_text(folder):
    return _parquet(_repeats(10**5))


@case("UNPACKED_BYTES", "read_table")
def parquet_text_in_lists(folder):
    return _parquet(pa.ListArray.from_arrays([0, 10**5], _repeats(10**5)))


def _netcdf(folder, models, chunk, stages=None):
    with netCDF4.Dataset(folder / "m.nc", "w") as file:
        file.setncatts({"format": "mpm-bridge stack", "format_version": np.int32(1)})
        file.createDimension("model", models)
        for name in ("n_stages", "n_cells"):
            variable = file.createVariable(name, "i4", ("model",), chunksizes=(chunk,))
            if stages:
                variable[:] = stages
    return (folder / "m.nc").read_bytes()


@case("UNPACKED_BYTES")
def netcdf_dimension(folder):
    return _netcdf(folder, 2**30, 2**20)


@case("EXPANSION")
def netcdf_models(folder):
    return _netcdf(folder, 60_000_000, 2**20)


@case("OBJECTS")
def netcdf_tiny_chunks(folder):
    return _netcdf(folder, 10**7, 1)


@case("STAGES")
def netcdf_stages(folder):
    return _netcdf(folder, 1, 1, 40_000)


def store(folder, name, array, **changes):
    """A Zarr store in which the metadata of one array, or with "" of the whole, is changed."""
    bridge.write_zarr(bridge.model(A=np.eye(2), stages=["a", "b"]), folder / name)
    path = folder / name / array / "zarr.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return folder / name


@case("UNPACKED_BYTES", "read_zarr")
def zarr_chunk(folder):
    grid = {"name": "regular", "configuration": {"chunk_shape": [10**5, 10**5]}}
    return store(folder, "chunk.zarr", "A", chunk_grid=grid)


@case("UNPACKED_BYTES", "read_zarr")
def zarr_labels(folder):
    path = store(folder, "labels.zarr", "")
    packed = zstandard.compress(struct.pack("<I", 2)) + zstandard.compress(bytes(4 * MIB)) * 1000
    (path / "to_stage" / "c" / "0").write_bytes(packed)
    return path


@case("EXPANSION", "read_zarr")
def zarr_range(folder):
    attributes = json.dumps({"type": "index", "name": None, "range": [0, 10**12, 1]})
    header = {"format_version": 1, "attributes": attributes, "json_variables": [], "files": {}}
    return store(folder, "range.zarr", "", attributes={"mpm_bridge": header})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, warnings.catch_warnings(action="ignore"):
        for name, (outcome, seconds) in outcomes(sys.argv[1:] or CASES, Path(temporary)).items():
            is_refused = f"MPM_BRIDGE_MAX_{CASES[name][0]} " in outcome
            print(f"{name:26}{seconds:5.2f} s  {CASES[name][0] if is_refused else outcome}")
