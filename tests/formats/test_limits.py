import base64
import io
import os
import pickle
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bridge
from bridge import BridgeError, limits
from bridge.rdata.objects import RObject
from bridge.rdata.writer import serialize
from tests.formats import oversized
from tests.formats.oversized import CASES, store
from tests.formats.plain import saved
from tests.fuzz.targets import written, zipped

# These take a second or more to reach the default limit, so here they meet a lower one.
SLOW = {
    **dict.fromkeys(["r_bzip2", "r_xz", "r_gzip", "mat_compressed", "sheet_shared_text"], "1e7"),
    **dict.fromkeys(["r_objects", "r_empty_tables", "sheet_far_cells", "text_quoted_cells"], "1e5"),
}
LEFT_OUT = ["r_many_sparse", "json_stages"]  # see test_parts_add_up and test_stages_in_json
LEFT_OUT += ["r_columns_of_strings", "r_distinct_strings"]  # see rdata/test_bulk_strings.py
QUICK = [name for name in CASES if name not in (*SLOW, *LEFT_OUT)]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    return oversized.outcomes(QUICK, tmp_path_factory.mktemp("oversized"))


def test_oversized_files_are_refused_within_2_gb(outcomes):
    named = {name: re.findall(r"MAX_(\w+)", outcomes[name][0]) for name in QUICK}
    assert not any(outcomes[name][0].startswith("MemoryError") for name in QUICK)
    assert not {name: outcomes[name][0] for name in QUICK if CASES[name][0] not in named[name]}


@pytest.mark.parametrize(
    "content",
    [
        b"row,column,A\n1,1,0.5\n5000,5000,1\n",
        oversized.RAMAS.replace(b"2 FALSE", b"5000 FALSE"),
    ],
    ids=["long table", "RAMAS"],
)
def test_one_refusal_names_every_limit_that_is_passed(tmp_path, content):
    with pytest.raises(BridgeError, match=r"least 5,000\) and .*least 25,000,000") as refusal:
        bridge.read(saved(tmp_path, content))
    assert re.findall(r"MAX_(\w+)", str(refusal.value)) == ["STAGES", "EXPANSION"]


@pytest.mark.parametrize("name", SLOW)
def test_oversized_files_meet_a_lower_limit(tmp_path, monkeypatch, name):
    limit, reader, make = CASES[name]
    path = saved(tmp_path, make(tmp_path))
    monkeypatch.setenv(f"MPM_BRIDGE_MAX_{limit}", SLOW[name])
    with pytest.raises(BridgeError, match=f"MAX_{limit}"):
        getattr(bridge, reader)(path)


def test_stages_in_json(tmp_path, monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_STAGES", "1")
    with pytest.raises(BridgeError, match="MAX_STAGES"):
        bridge.read(saved(tmp_path, "[[0, 4], [0.5, 0]]"))


@pytest.mark.parametrize(
    ("limit", "value", "make"),
    [
        (
            "EXPANSION",
            250,
            lambda k, _: serialize(RObject("list", [oversized.sparse(100)] * k)),
        ),
        ("CELLS", 10, lambda k, _: zipped({f"{i}.csv": "0 1\n1 0" for i in range(k)})),
        (
            "FILES",
            25,
            lambda k, to: zipped({f"{i}.xlsx": written(to, "m.xlsx", "bare") for i in range(k)}),
        ),
    ],
    ids=["sparse matrices", "files in a zip", "workbooks in a zip"],
)
def test_parts_add_up_within_a_file_but_not_between_files(
    tmp_path, monkeypatch, limit, value, make
):
    two, three = (saved(tmp_path, make(k, tmp_path), str(k)) for k in (2, 3))
    monkeypatch.setenv(f"MPM_BRIDGE_MAX_{limit}", str(value))
    with pytest.raises(BridgeError, match=f"MAX_{limit}"):
        bridge.read(three)
    assert len(bridge.read(two)) == len(bridge.read(two)) == 2


def test_the_manual_gives_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| `MPM_BRIDGE_MAX_(\w+)` \| ([\d,]+) \|", page, re.MULTILINE))
    assert stated == {name.upper(): f"{most:,}" for name, (most, _) in limits.LIMITS.items()}


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_pickled_type_in_parquet_is_not_loaded(tmp_path):
    extension = {
        "ARROW:extension:name": "arrow.py_extension_type",
        "ARROW:extension:metadata": pickle.dumps(MakesAFolder(tmp_path / "ran")),
    }
    table = pa.table([[1]], pa.schema([pa.field("x", pa.int64(), metadata=extension)]))
    pq.write_table(table, buffer := io.BytesIO())
    assert b"py_extension" in base64.b64decode(pq.read_metadata(buffer).metadata[b"ARROW:schema"])
    with pytest.raises(BridgeError):  # there are no models in it
        bridge.read(saved(tmp_path, buffer.getvalue()))
    assert not (tmp_path / "ran").exists()


def test_a_store_cannot_choose_a_codec(tmp_path):
    codecs = [{"name": "bytes"}, {"name": "numcodecs.pickle", "configuration": {}}]
    with pytest.raises(BridgeError, match="not packed as write_zarr packs"):
        bridge.read_zarr(store(tmp_path, "s.zarr", "to_stage", codecs=codecs))


def test_a_store_must_have_the_chunks_that_its_shape_implies(tmp_path):
    with pytest.raises(BridgeError, match="Files of A are missing"):
        bridge.read_zarr(store(tmp_path, "s.zarr", "A", shape=[10**9, 10**9]))


def test_names_in_a_zip_lead_nowhere(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    names = ["x/../../up.csv", (tmp_path / "absolute.csv").as_posix()]
    path = saved(inner, zipped(dict.fromkeys(names, "0,4\n.5,0")))
    assert len(bridge.read(path)) == 2
    assert sorted(tmp_path.rglob("*")) == [inner, path]


def test_lengths_in_a_mat_file_must_agree_before_conversion(tmp_path):
    for kind in (4, 6):  # text and numbers
        body = oversized.variable(kind, [1, 1], oversized.element(2, b"a" * 800))
        with pytest.raises(BridgeError, match="damaged"):
            bridge.read(saved(tmp_path, oversized.mat(body)))
