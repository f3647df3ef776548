import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bridge
from bridge.errors import BridgeError, BridgeWarning
from bridge.stack.stack import assemble, variables_of
from bridge.stack.variables import FACTS

U, F = [[0, 0], [0.5, 0.25]], [[0, 4], [0, 0]]
RELEASES = [
    *(f"COMADRE_v.{v}" for v in ("1.0.0", "3.0.1", "4.23.3.1")),
    *(f"COMPADRE_v.{v}" for v in ("4.0.1", "5.0.1", "6.23.5.0")),
]
# The release must be identical in its own layout, and part by part in the other.
JUDGE = """
same <- function(a, b) identical(a, b, num.eq = FALSE, single.NA = FALSE)
columns <- function(table) unclass(table)[setdiff(names(table), "mat")]
parts <- function(db) {
  if (isS4(db)) {
    slots <- attributes(db)
    mat <- lapply(unclass(slots$data)$mat, attributes)
    db <- list(metadata = slots$data, mat = mat, matrixClass = lapply(mat, `[[`, "matrixClass"),
               version = slots$version)
  }
  list(columns(db$metadata), lapply(db$mat, `[`, c("matA", "matU", "matF", "matC")),
       lapply(db$matrixClass, unclass), db$version)
}
dbs <- do.call(c, lapply(commandArgs(TRUE), function(file) mget(load(file))))
own <- if (isS4(dbs[[1]])) 2 else 3
cat(same(dbs[[1]], dbs[[own]]), same(parts(dbs[[1]]), parts(dbs[[5 - own]])),
    all(names(dbs) == names(dbs)[1]))
"""


def made():
    models = [
        bridge.model(U=U, F=F, stages=["young", "=adült"], projection_interval=1 / 3),
        bridge.model(A=[[0.5]]),
        bridge.model(U=U, projection_interval=5),
    ]
    return bridge.Stack(models, metadata={"SpeciesAccepted": ["a", "b", None], "n": [1, 2, 3]})


def assert_same_facts(back, stack):
    for name in FACTS:
        np.testing.assert_allclose(variables_of(back)[name], variables_of(stack)[name], rtol=3e-16)


@pytest.mark.parametrize("name", RELEASES)
def test_r_gets_back_the_release(shared, release, rscript, tmp_path, name):
    bridge.write(release(name), tmp_path / "stack.nc")
    stack = bridge.read(tmp_path / "stack.nc")
    bridge.write(stack, tmp_path / "db.RData")
    bridge.write(stack, tmp_path / "list.RData", layout="release")
    files = [shared / "data" / "releases" / f"{name}.RData", *sorted(tmp_path.glob("*.RData"))]
    assert rscript(JUDGE, *files) == "TRUE TRUE TRUE"


def test_the_judge_tells_na_from_nan(rscript, tmp_path):
    na = np.array(0x7FF00000000007A2, np.uint64).view(np.float64)
    files = [tmp_path / f"{name}.RData" for name in "abc"]
    for file, gap, layout in zip(
        files, (na, na, np.nan), ("CompadreDB",) * 2 + ("release",), strict=True
    ):
        bridge.write(bridge.model(A=[[gap]]), file, layout=layout)
    assert rscript(JUDGE, *files) == "TRUE FALSE TRUE"


RCOMPADRE = """
suppressMessages(library(Rcompadre))
for (file in commandArgs(TRUE)) {
  db <- suppressMessages(cdb_fetch(file))
  stopifnot(validObject(db), sapply(db$mat, validObject), is(db[2:3, ], "CompadreDB"))
  stopifnot(nrow(subset(db, SpeciesAccepted == db$SpeciesAccepted[1])) >= 1)
  stopifnot(nrow(cdb_flatten(db)) == nrow(db), nrow(cdb_rbind(db, db)) == 2 * nrow(db))
  cat(NumberMatrices(db), matF(db)[[1]][1, 2], MatrixClassAuthor(db)[[1]][1],
      cdb_flag(db[1:3, ])$check_NA_U, "\\n", sep = "|")
}
"""


def test_rcompadre_takes_a_stack_made_in_python(rscript, tmp_path):
    bridge.write(made(), tmp_path / "db.RData")
    bridge.write(made(), tmp_path / "list.RData", layout="release")
    said = rscript(RCOMPADRE, *tmp_path.iterdir(), packages=["Rcompadre"])
    assert said.splitlines() == ["3|4|young|FALSE|TRUE|FALSE|"] * 2


def test_rcompadre_takes_a_selection_of_an_old_release(release, rscript, tmp_path):
    stack = release("COMADRE_v.1.0.0")[100:140]
    bridge.write(stack, tmp_path / "db.RData")
    count, cell, stage, *_ = rscript(RCOMPADRE, *tmp_path.iterdir(), packages=["Rcompadre"]).split(
        "|"
    )
    first = stack[0]
    assert (count, stage) == ("40", first["to_stage"].values[0])
    assert float(cell) == pytest.approx(first["F"].values[0, 1])


@pytest.mark.parametrize("layout", ["CompadreDB", "release"])
def test_a_stack_made_in_python_comes_back(tmp_path, layout):
    stack = made()
    bridge.write(stack, tmp_path / "x.rds", layout=layout)
    back = bridge.read(tmp_path / "x.rds")
    for name, values in variables_of(stack).items():
        assert_array_equal(variables_of(back)[name], values, name)
    assert back.metadata["MatrixSplit"].tolist() == ["Divided", "Indivisible", "Divided"]
    assert back.metadata["MatrixFec"].tolist() == ["Yes", "Yes", "No"]
    assert_array_equal(back.metadata["ProjectionInterval"], [1 / 3, np.nan, 5])


def test_a_alone_stays_unsplit(tmp_path):
    bridge.write(bridge.model(A=[[0, 4], [0.5, 0]]), tmp_path / "x.rds")
    assert list(bridge.read(tmp_path / "x.rds")[0].data_vars) == ["A"]


@pytest.mark.parametrize("layout", ["CompadreDB", "release", "matrices"])
def test_no_models(tmp_path, layout):
    bridge.write(made()[:0], tmp_path / "x.rds", layout=layout)
    assert len(bridge.read_r(tmp_path / "x.rds")) == 0


@pytest.mark.parametrize("version", [{}, {"Database": "COMPADRE", "Version": "4.0.1"}])
@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"ProjectionInterval": [2.0, 2.0]},
        {"ProjectionInterval": ["2", "0.2; 1"]},
        {"AnnualPeriodicity": pd.Categorical(["2", "2"])},
        {"AnnualPeriodicity": [2, 2], "ProjectionInterval": [0.5, 0.5]},
        {"MatrixSplit": pd.Categorical(["Divided"] * 2), "MatrixFec": [None, "Yes"]},
    ],
)
def test_the_interval_never_flips(tmp_path, columns, version):
    facts = {"projection_interval": [np.nan, 49], "split_known": [True, False]}
    values = {"n_stages": [1, 1], "A": [1, 2], "fecundity_known": [False, True], **facts}
    stack = back = assemble(values, metadata=pd.DataFrame(columns), version=version)
    for layout in ("CompadreDB", "release"):
        bridge.write(back, tmp_path / "x.rds", layout=layout)
        assert_same_facts(back := bridge.read(tmp_path / "x.rds"), stack)


def test_the_interval_survives_rcompadres_renaming(release, rscript, tmp_path):
    stack = release("COMADRE_v.1.0.0")
    stack = stack[variables_of(stack)["projection_interval"] < 1][:20]
    bridge.write(stack, tmp_path / "x.rds", layout="release")
    code = "f <- commandArgs(TRUE); saveRDS(Rcompadre::as_cdb(readRDS(f)), f)"
    rscript(code, tmp_path / "x.rds", packages=["Rcompadre"])
    renamed = bridge.read(tmp_path / "x.rds")
    assert "ProjectionInterval" in renamed.metadata
    bridge.write(renamed, tmp_path / "x.rds")
    assert_same_facts(bridge.read(tmp_path / "x.rds"), stack)


def test_matrices_for_popbio(alone, rscript, tmp_path):
    source = alone("two", "named")
    bridge.write(bridge.read(source), tmp_path / "x.rda", layout="matrices", object="plots")
    code = "f <- commandArgs(TRUE); load(f[2]); cat(identical(readRDS(f[1]), plots))"
    assert rscript(code, source, tmp_path / "x.rda") == "TRUE"
    with pytest.warns(BridgeWarning, match="fecundity of 1 models is unknown"):
        bridge.write(made(), tmp_path / "x.rds", layout="matrices")


def test_tables_are_data_frames(rscript, tmp_path):
    table = pd.DataFrame(
        {"x": [0.1, np.nan], "flag": [True, None], "lag": pd.to_timedelta([1, 2], "s")},
        pd.Index(["a", "b"], name="site"),
    )
    bridge.write(table, tmp_path / "x.RData")
    code = """
    load(commandArgs(TRUE))
    cat(identical(results, data.frame(
      site = c("a", "b"), x = c(0.1, NaN), flag = c(TRUE, NA), lag = .difftime(c(1, 2), "secs")
    )))
    """
    assert rscript(code, tmp_path / "x.RData") == "TRUE"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.rds", {"layout": "list"}, "'CompadreDB', 'release', 'matrices'"),
        ("x.rds", {"object": "db"}, "has no name"),
        ("x.RData", {"object": ""}, "is empty"),
    ],
)
def test_wrong_options_write_nothing(tmp_path, name, options, message):
    with pytest.raises(BridgeError, match=message):
        bridge.write(made(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
