import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.errors import BridgeError, BridgeWarning
from bridge.formats.r import r_file
from bridge.rdata.building import from_python
from bridge.rdata.reader import load
from bridge.rdata.writer import serialize
from bridge.stack.stack import variables_of

FIXTURES = Path(__file__).parents[3] / "r_compat" / "fixtures"
FILES = FIXTURES / "r_files"
EXAMPLE = Path(bridge.__file__).parent / "examples" / "published.RData"
ONE = pd.DataFrame({"MatrixID": [1]})


@pytest.fixture
def read(tmp_path):
    def read(database):
        (tmp_path / "db").write_bytes(serialize(from_python(database)))
        return r_file.read(tmp_path / "db")

    return read


def listed(column):
    return column.astype(object).where(column.notna(), None).tolist()


def test_example_holds_the_published_models():
    stack = r_file.read(EXAMPLE)
    assert stack[0]["A"].values.tolist() == [[0, 0, 5], [0.5, 0.2, 0], [0, 0.7, 0.2]]
    assert stack[0]["F"].values.tolist() == [[0, 0, 5], [0, 0, 0], [0, 0, 0]]
    rates = [max(abs(np.linalg.eigvals(model["A"]))) for model in stack]
    printed = [round(rate, digits) for rate, digits in zip(rates, [6, 5, 4, 6, 6], strict=True)]
    assert printed == [1.341957, 1.02509, 1.0545, 0.946422, 1.023809]


def test_example_is_what_its_script_writes(rscript, tmp_path):
    rscript((FIXTURES / "published.R").read_text("utf-8"), tmp_path / "new")
    new, old = (load(path.read_bytes())["published"] for path in (tmp_path / "new", EXAMPLE))
    assert serialize(new) == serialize(old)


def test_s4_database():
    stack = r_file.read(FILES / "s4.rds")
    assert stack[0]["U"].sel(to_stage="b", from_stage="a") == 0.5
    assert stack.metadata.to_dict("list") == {"SpeciesAuthor": ["Invented"]}
    assert repr(stack.version) == "{'Version': '0', 'Count': 1}"


@pytest.mark.parametrize("name", ["workspace.RData", "ascii.RData"])
def test_irregular_database(name):
    with pytest.warns(BridgeWarning, match=r"1 models \(first: model 5\)"):
        stack = r_file.read(FILES / name)
    arrays, nan = variables_of(stack), np.nan
    expected = [1, 2, 3, nan, -0.5, 1, 3, 2, 4, 0.5, 3, 0, 0.5, 0, 0, 0, 0, 7]
    np.testing.assert_array_equal(arrays["A"], expected)
    assert arrays["A"].view(np.uint64)[3] == 0x7FF00000000007A2
    np.testing.assert_array_equal(arrays["U"][:6], [nan] * 4 + [0.25, nan])
    np.testing.assert_array_equal(arrays["C"][:6], [0, 0, 0, 0, 1, nan])
    names = ["a", "a", "b", "egg", "hen", "0", "10", None, None, "last"]
    assert arrays["stage_name"].tolist() == names
    table = stack.stage_table
    assert listed(table["Number"]) == [1, 2, 1.5, *[None] * 7]
    assert listed(table["Kind"]) == ["y", "x", "z", *[None] * 7]
    assert list(table["Kind"].cat.categories) == ["x", "y", "z", "unused"]
    assert listed(table["Extra"]) == [*[None] * 5, True, False, *[None] * 3]
    assert list(stack.metadata) == ["MatrixID", "Note", "matrixClass"]
    assert listed(stack.metadata["Note"])[:2] == ["NA", None]
    assert listed(stack.metadata["matrixClass"][4]["MatrixClassAuthor"]) == ["one", "two", "three"]
    assert stack.version == {}


def test_empty_database(read):
    assert len(read({"metadata": ONE[:0], "mat": []})) == 0


def test_models_out_of_step_with_the_metadata_are_reported(read):
    with pytest.warns(BridgeWarning, match="reordered"):
        stack = read({"metadata": ONE, "mat": [{"matA": np.eye(2), "MatrixID": 2}]})
    assert stack.metadata.to_dict("list") == {"MatrixID": [1], "MatrixID_": [2]}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"mat": []}, "1 rows, but mat has 0"),
        ({"mat": [{"matA": 1.0}], "matrixClass": []}, "matrixClass has 0"),
        ({"mat": [{"matA": np.ones((2, 3))}]}, "matA of model 1 is 2 x 3"),
        ({"mat": [{"matA": np.eye(2), "matU": np.eye(3)}]}, "matU of model 1 is 3 x 3"),
        ({"mat": [{"matA": "1"}]}, "holds character"),
        ({"mat": [None]}, "Model 1 has neither"),
        ({}, "no matrix models.*one list"),
    ],
)
def test_broken_databases(read, parts, message):
    with pytest.raises(BridgeError, match=message):
        read({"metadata": ONE, **parts})


@pytest.mark.parametrize(
    ("broken", "fault", "growth"),
    [
        ({"matA": np.ones((2, 3))}, "matA of model 2 is 2 x 3", np.nan),
        ({"matA": "1", "matU": np.eye(2)}, "matA of model 2 holds character", np.nan),
        ({"matA": np.eye(2), "matU": np.eye(3)}, "matU of model 2 is 3 x 3", 1),
        (None, "Model 2 has neither", np.nan),
    ],
)
def test_one_malformed_model_does_not_lose_the_others(read, tmp_path, broken, fault, growth):
    database = {"metadata": pd.DataFrame({"n": [1, 2, 3]}), "mat": [{"matA": 2.0}, broken, 3.0]}
    with pytest.warns(BridgeWarning, match=f"1 of 3 models are malformed.*{fault}"):
        stack = read(database)
    bridge.write(stack, tmp_path / "kept.nc")
    stack = bridge.read(tmp_path / "kept.nc")
    np.testing.assert_array_equal(bridge.growth_rate(stack), [2, growth, 3])
    first, kept, last = stack.metadata["malformed"]
    assert (first, last) == (None, None)
    for name, matrix in (broken or {}).items():
        np.testing.assert_array_equal(kept[name], matrix)


def test_stage_limit(monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_STAGES", "12")
    with pytest.raises(BridgeError, match="more than 12 stages"):
        r_file.read(EXAMPLE)


@pytest.mark.parametrize(
    "head", [b"", b"A\n1\n", b"X\n1\n", b"\x89HDF", gzip.compress(b"a,b\n", mtime=0)]
)
def test_other_files_are_not_recognized(head):
    assert not r_file.recognizes(head)


def test_several_databases_are_listed(shared):
    with pytest.raises(BridgeError, match=r"'comadreUse' \(database of 212.*'compadreUse'"):
        r_file.read(shared / "data" / "users" / "two_databases.RData")


def test_list_columns(shared, read):
    database = load((shared / "data" / "users" / "two_databases.RData").read_bytes())["comadreUse"]
    metadata = read(database).metadata
    assert metadata.shape == (212, 78)
    assert [dtype == np.dtype(object) for dtype in metadata.dtypes].count(True) == 1


R_CONTENT = """
db <- get(load(commandArgs(TRUE)[1]))
slots <- attributes(db)
if (isS4(db)) {
  columns <- unclass(slots$data)
  mat <- lapply(columns$mat, attributes)
  columns$mat <- NULL
  db <- list(metadata = columns, mat = mat, matrixClass = lapply(mat, `[[`, "matrixClass"))
}
cells <- lapply(paste0("mat", c("A", "U", "F", "C")), function(name)
  lapply(db$mat, function(m) as.double(t(m[[name]]))))
writeBin(unlist(cells), commandArgs(TRUE)[2])
authors <- unlist(lapply(db$matrixClass, `[[`, "MatrixClassAuthor"))
cat(sapply(db$metadata, function(column) sum(is.na(column))), sum(is.na(authors)))
"""


@pytest.mark.parametrize(
    "name",
    [
        # All six releases go back to R in r/test_layouts.py. This check does without the writer.
        *(f"releases/COMADRE_v.{v}.RData" for v in ("1.0.0", "3.0.1")),
        *(f"packages/{name}.rda" for name in ("Comadre", "Compadre", "CompadreLegacy")),
    ],
)
@pytest.mark.filterwarnings("error::bridge.errors.BridgeWarning")
def test_releases_equal_r_bit_for_bit(shared, rscript, tmp_path, name):
    missing = rscript(R_CONTENT, shared / "data" / name, tmp_path / "cells").split()
    stack = r_file.read(shared / "data" / name)
    arrays = variables_of(stack)
    ours = np.concatenate([arrays[m] for m in "AUFC"]).view(np.uint64)
    assert np.array_equal(ours, np.fromfile(tmp_path / "cells", np.uint64))
    counts = [*stack.metadata.isna().sum(), pd.isna(arrays["stage_name"]).sum()]
    assert counts == list(map(int, missing))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_release_equals_the_rdata_package(shared):
    path = shared / "data" / "packages" / "CompadreLegacy.rda"
    theirs = pytest.importorskip("rdata").read_rda(path)["CompadreLegacy"]
    stack = r_file.read(path)
    cells = np.concatenate([np.asarray(model["matA"]).ravel() for model in theirs["mat"]])
    np.testing.assert_array_equal(variables_of(stack)["A"], cells)
    pairs = [(stack.metadata, theirs["metadata"])]
    for ours, other in [*pairs, (stack.stage_table, pd.concat(theirs["matrixClass"]))]:
        assert list(ours) == list(other)
        for name in ours:
            assert listed(ours[name]) == listed(other[name]), name
