"""Whatever takes a Stack gives the same for sparse models, and never spells out a large one."""

import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr

import bridge
from bridge import BridgeError, BridgeWarning, Stack
from bridge.stack.holding import with_sparse_matrices
from bridge.stack.stack import variables_of

N = 50_000


@pytest.fixture(scope="module")
def dense():
    U, F = np.array([[0, 0, 0], [0.5, 0.2, 0], [0, 0.7, 0.9]]), np.diag([5.0], 2)
    first = bridge.model(U=U, F=F, stages=list("abc"))
    models = [
        first,
        bridge.model(U=U / 2, F=F + np.diag([1, 0], 1), stages=list("abc")).isel(
            to_stage=[2, 0, 1], from_stage=[2, 0, 1]
        ),
        bridge.model(U + F, stages=list("abc")),
        bridge.model(U=[[0, 0], [0.5, 1]], F=[[0, np.nan], [0, 0]]),
        bridge.model(U=[[0.1, 0], [0.5, 0.3]], F=[[0, 2], [0, 0]]),
        bridge.model(U=U, stages=list("abc")),
    ]
    return Stack(models, {"site": list("nnnsse"), "year": range(6)})


@pytest.fixture(scope="module")
def large():
    U, F = scipy.sparse.eye_array(N, k=-1) / 2, scipy.sparse.eye_array(N, k=N - 1)
    return Stack([bridge.model(U=U, F=F * k) for k in (2, 4)], {"year": [1, 2]})


def assert_same_models(found, expected):
    ours, theirs = variables_of(found), variables_of(expected)
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_array_equal(np.asarray(ours[name]), np.asarray(theirs[name]), name)
    pd.testing.assert_frame_equal(found.metadata, expected.metadata)


@pytest.mark.parametrize(
    "call",
    [
        lambda s: s[[4, 0, 0, 2]].query("year != 2").label().assign(k=1),
        lambda s: Stack(list(s)),
        lambda s: Stack(s[:3].to_xarray()),
        lambda s: bridge.bind([s, Stack([[[0.5]]]), s[:0]]),
        lambda s: bridge.build_database(s),
        lambda s: bridge.collapse_models(s, by="site"),
        lambda s: bridge.collapse_models(s, by="site", function="sd", missing="skip"),
        lambda s: bridge.collapse_models(s, by="site", function=lambda x: x.max() + 1),
        lambda s: Stack(bridge.elementwise(s[:2], function="median")),
        lambda s: bridge.with_mean_fecundity(s, by="site"),
    ],
)
def test_models_from_sparse_models_are_sparse_and_the_same(dense, call):
    found = call(with_sparse_matrices(dense))
    assert found.is_sparse
    assert_same_models(found, call(dense))


def test_flags_padding_and_printing_are_the_same(dense):
    sparse = with_sparse_matrices(dense)
    pd.testing.assert_frame_equal(bridge.flags(sparse), bridge.flags(dense))
    xr.testing.assert_identical(sparse.to_xarray(), dense.to_xarray())
    assert repr(sparse[[1]]).replace(", sparse", "") == repr(dense[[1]])
    assert len(sparse.assign(growth=bridge.growth_rate(dense))) == len(dense)


def test_tidy_leaves_out_the_zeros(dense):
    whole = bridge.tidy(dense, dense)
    expected = whole[(whole[list("AUFC")].fillna(0) != 0).any(axis=1) | whole["A"].isna()]
    found = bridge.tidy(with_sparse_matrices(dense), dense)
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))


def test_large_models_go_through_the_database_tools(large):
    mean = bridge.elementwise(bridge.with_mean_fecundity(bridge.bind([large, large]), by=[]))
    assert (mean["A"][0, -1], mean["A"].sum()) == (3, 3 + (N - 1) / 2)
    assert len(bridge.tidy(large, large)) == 2 * N
    assert "49999" in repr(large[[0]])
    checks = ["missing_A", "zero_survival", "zero_C", "singular", "parts_sum_to_A", "negative"]
    assert bridge.flags(large, checks=checks).iloc[0, 1:].tolist() == [0, 1, 1, 0, 1, 0]


@pytest.mark.parametrize(("last", "singular"), [(1, True), (0.5, False)])
def test_a_large_model_is_singular_if_some_never_die(last, singular):
    U = scipy.sparse.diags_array([np.ones(N - 1), np.eye(1, N, N - 1)[0] * last], offsets=[-1, 0])
    assert bridge.flags(bridge.model(U=U), checks="singular")["singular"].item() == singular


@pytest.mark.parametrize(
    ("name", "layout"),
    [("m.nc", None), ("m.rds", None), ("m.RData", "release"), ("m.rds", "matrices")],
)
def test_large_models_come_back_from_files(large, tmp_path, name, layout):
    bridge.write(large[:1], tmp_path / name, layout=layout)
    back = bridge.read(tmp_path / name)
    assert back.is_sparse
    for part in "A" if layout == "matrices" else "AUFC":
        assert (bridge.to_scipy(back, part)[0] != bridge.to_scipy(large, part)[0]).nnz == 0


@pytest.mark.parametrize("suffix", ["csv", "json", "mat", "parquet", "xlsx"])
def test_formats_without_sparse_matrices_refuse_large_ones(large, dense, tmp_path, suffix):
    with pytest.raises(BridgeError, match=r"\.nc or \.rds file keeps them sparse"):
        bridge.write(large, tmp_path / f"large.{suffix}")
    bridge.write(with_sparse_matrices(dense), path := tmp_path / f"small.{suffix}")
    np.testing.assert_array_equal(bridge.read(path).dataset["A"], dense.dataset["A"])


def test_zarr_spells_out_only_small_models(large, dense, tmp_path):
    with pytest.raises(BridgeError, match="A Zarr store needs every cell"):
        bridge.write_zarr(large, tmp_path / "m.zarr")
    bridge.write_zarr(with_sparse_matrices(dense[:1]), tmp_path / "m.zarr")
    np.testing.assert_array_equal(bridge.read_zarr(tmp_path / "m.zarr")["A"][0], dense[0]["A"])


def test_xarray_writes_the_ragged_dataset(dense, tmp_path):
    with_sparse_matrices(dense).dataset[["A"]].to_netcdf(tmp_path / "m.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "m.nc")["A"], dense.dataset["A"])


def version_of(path):
    with netCDF4.Dataset(path) as file:
        return file.format_version


def test_which_version_of_the_stack_file_is_written(dense, tmp_path):
    sparse, path = with_sparse_matrices(dense), tmp_path / "m.nc"
    bridge.write(sparse, tmp_path / "m.rds", layout="release")
    from_r = bridge.read(tmp_path / "m.rds")
    cases = [(dense, None, 1), (sparse, None, 2), (from_r, None, 1), (from_r, "sparse", 2)]
    for stack, layout, version in cases:
        bridge.write(stack, path, layout=layout)
        assert version_of(path) == version
        assert bridge.read(path).is_sparse == (stack is not dense)
        assert_same_models(bridge.read(path), stack)


def test_a_database_is_dense_in_r_unless_that_is_too_large(large, dense, tmp_path):
    bridge.write(with_sparse_matrices(dense), tmp_path / "m.rds")
    assert not bridge.read(tmp_path / "m.rds").is_sparse
    with pytest.warns(BridgeWarning, match="CompadreDB holds only dense"):
        bridge.write(large[:1], tmp_path / "m.rds")


def test_r_takes_our_sparse_matrices_and_we_take_its(tmp_path, rscript):
    A = scipy.sparse.csr_array([[0, 4], [0.5, 0.1]])
    bridge.write(bridge.model(A, stages=["a", "b"]), tmp_path / "ours.rds", layout="matrices")
    rscript(
        """library(Matrix); paths <- commandArgs(TRUE); A <- readRDS(paths[1])[[1]]
        stopifnot(identical(A, sparseMatrix(c(2, 1, 2), c(1, 2, 2), x = c(0.5, 4, 0.1),
            dimnames = list(c("a", "b"), c("a", "b")))))
        U <- as(A * c(0, 1), "TsparseMatrix")[2:1, 2:1]
        huge <- sparseMatrix(2, 1, x = 7, dims = c(1e5, 1e5))
        saveRDS(list(model = list(matA = A, matU = U), huge = huge), paths[2])""",
        tmp_path / "ours.rds",
        tmp_path / "theirs.rds",
        packages=["Matrix"],
    )
    with warnings.catch_warnings(action="ignore"):
        stack = bridge.read(tmp_path / "theirs.rds", object="model")
    assert stack.is_sparse
    assert stack[0]["F"].values.tolist() == [[0, 4], [0, 0]]
    assert bridge.read_r(tmp_path / "theirs.rds", object="huge")[1, 0] == 7
