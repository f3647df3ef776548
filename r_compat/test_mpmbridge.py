"""The R package beside Python: files both ways, the service, and reticulate."""

import os
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.formats.netcdf.test_other_machines import referring
from tests.formats.stack_checks import assert_same
from tests.serving import PUBLISHED, serving

PACKAGE = Path(__file__).parent / "mpmbridge"
EVERY_TYPE = PACKAGE.parents[1] / "schemas" / "samples" / "v1" / "valid" / "every_type.nc"


@pytest.fixture
def through_r(in_r, tmp_path):
    def run(stack, form="list", change=""):
        paths = tmp_path / "python.nc", tmp_path / "r.nc"
        bridge.write(stack, paths[0])
        code = f'x <- read_stack(given[1], "{form}")\n{change}\nwrite_stack(x, given[2])'
        in_r(code, *paths, packages=["Rcompadre"] if form == "CompadreDB" else [])
        return bridge.read(paths[1])

    return run


def test_a_file_that_refers_to_others_is_refused(in_r, tmp_path):
    paths = [referring(tmp_path, way) for way in ("own", "storage", "link", "virtual")]
    code = """said <- sapply(given[-1], function(path) tryCatch(read_stack(path), error = toString))
    stopifnot(grepl("refers to another file", said), length(read_stack(given[1])) > 0)"""
    in_r(code, *paths)


def assert_lossless(found, expected):
    assert_same(found, expected)
    assert found.provenance["writer"].startswith("mpmbridge ")
    assert {**found.provenance, "writer": ""} == {**expected.provenance, "writer": ""}


@pytest.mark.parametrize("name", ["COMPADRE_v.6.23.5.0", "COMADRE_v.4.23.3.1"])
def test_a_release_comes_back_the_same(release, through_r, name):
    assert_lossless(through_r(release(name)), release(name))


@pytest.mark.parametrize(("form", "locale"), [("list", "C"), ("CompadreDB", "C.UTF-8")])
def test_every_type_comes_back_the_same(through_r, monkeypatch, form, locale):
    monkeypatch.setenv("LC_ALL", locale)
    stack = bridge.read(EVERY_TYPE)
    assert_lossless(through_r(stack, form), stack)


def test_sparse_models_come_back_sparse(in_r, tmp_path):
    sample = EVERY_TYPE.parents[2] / "v2" / "valid" / EVERY_TYPE.name
    code = "write_stack(read_stack(given[1]), given[2])"
    in_r(code, sample, tmp_path / "r.nc", packages=["Matrix"])
    assert bridge.read(tmp_path / "r.nc").is_sparse
    assert_lossless(bridge.read(tmp_path / "r.nc"), bridge.read(sample))


def test_chosen_rows_keep_their_facts_and_types(through_r):
    stack = bridge.read(EVERY_TYPE)
    found = through_r(stack, change="x[1:3] <- list(x$metadata[3:2, ], x[[2]][3:2], x$mat[3:2])")
    expected = stack[[2, 1]]
    assert found.dataset.drop_attrs().equals(expected.dataset.drop_attrs())
    assert found.metadata.dtypes.tolist() == expected.metadata.dtypes.tolist()
    assert found.metadata["at"].equals(expected.metadata["at"])


def test_changes_in_r_win_over_what_the_file_said(through_r):
    metadata = pd.DataFrame(
        {
            "ProjectionInterval": [1.0, 2.0],
            "small": np.int8([1, 2]),
            "kept": np.uint8([1, 2]),
            "single": np.float32([1, 2]),
            "flag": [True, False],
            "year": pd.Categorical([2001, 2002]),
        }
    )
    change = """x$metadata[1, 1:5] <- list(5, 300L, 200L, 0.1, NA)
    levels(x$metadata$year)[1] <- "early"
    """
    found = through_r(bridge.Stack([[[0.5]], [[0.25]]], metadata=metadata), change=change)
    assert found.dataset["projection_interval"].values.tolist() == [5, 2]
    assert found.metadata.iloc[0].tolist() == [5, 300, 200, 0.1, pd.NA, "early"]
    assert found.metadata["kept"].dtype == np.uint8


def test_r_gets_the_librarys_numbers_from_the_service(in_r, tmp_path):
    code = """
    models <- read_stack(service_convert(given[1], given[2]), "list")
    saveRDS(suppressWarnings(service_summary(models, add = "period")), given[3])
    stopifnot(service_info(given[1])$models == length(models$mat))
    said <- function(code) tryCatch(code, condition = conditionMessage)
    writeLines(c(said(service_info(given[1], token = "wrong")), said(service_summary(-diag(2)))))
    stopifnot(identical(
      suppressWarnings(mpm_summary(models)$growth_rate), readRDS(given[3])$growth_rate
    ))
    stopifnot(length(mpm_read(given[1], "list")$mat) == length(models$mat))
    stopifnot(length(mpmbridge:::helpers) == 0)
    if (nzchar(system.file(package = "popbio"))) {
      report <- service_crosscheck(rbind(c(0.5, 4), c(0.25, 0.1)), statistics = "growth_rate")
      stopifnot(report$ok, report$counts$agreed[1] == 1)
    }
    """
    token, table = "a-secret-for-tests", tmp_path / "summary.rds"
    with serving("--token", token) as service:
        start = f'Sys.setenv(MPM_BRIDGE_URL = "{service.url}", MPM_BRIDGE_TOKEN = "{token}")'
        said = in_r(start + code, PUBLISHED, tmp_path / "models.nc", table, packages=["curl"])
    expected = bridge.summary(bridge.read(PUBLISHED), add=["period"])
    found = bridge.read_table(table)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_exact=True)
    assert "answered 401" in said
    assert "negative" in said


@pytest.mark.skipif(
    os.name != "nt" and not sysconfig.get_config_var("Py_ENABLE_SHARED"),
    reason="reticulate needs a Python with a shared library",
)
def test_bridge_works_through_reticulate(in_r, tmp_path, monkeypatch):
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    monkeypatch.chdir(tmp_path)
    code = """
    bridge <- reticulate::import("bridge", convert = FALSE)
    rows <- function(x) lapply(seq_len(nrow(x)), function(i) as.list(x[i, ]))
    stable <- bridge$stable_stage(rows(rbind(c(0, 4), c(0.25, 0))))
    cat(reticulate::py_to_r(stable$tolist()))
    invisible(bridge$write(bridge$summary(bridge$read(given[1])), "summary.rds"))
    cat("", sprintf("%.17g", readRDS("summary.rds")$growth_rate))
    """
    numbers = [float(text) for text in in_r(code, PUBLISHED, packages=["reticulate"]).split()]
    assert numbers[:2] == [0.8, 0.2]
    assert numbers[2:] == pytest.approx(bridge.growth_rate(bridge.read(PUBLISHED)).values, 1e-12)


def test_the_versions_agree():
    assert f"Version: {bridge.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text("utf-8")


def test_lasting_labels_come_back_from_r(through_r):
    sites = bridge.Stack([[[0.5]], [[0.9]]], {"site": ["north", "south"]}).label("site")
    assert through_r(sites[::-1]).sel("north")["A"].item() == 0.5
