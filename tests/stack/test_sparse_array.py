"""A sparse array answers as the NumPy array that it stands for."""

import pickle

import numpy as np
import pytest
import scipy.sparse
import xarray as xr

import bridge
from bridge.stack.sparse import SparseArray, as_sparse, csr_list

DIMS = ("site", "year", "to_stage", "from_stage")


def values():
    random = np.random.default_rng(3)
    array = random.normal(size=(2, 3, 5, 5)) * (random.random((2, 3, 5, 5)) < 0.3) + 0.0
    array[0, 1], array[1, 0, 2, 3], array[1, 1], array[1, 2, 0] = np.nan, np.nan, 0, -1
    return array


def labelled(array):
    return xr.DataArray(array, dims=DIMS, coords={"year": [1, 2, 3], "to_stage": list("abcde")})


STAYS_SPARSE = [
    "x * 2 + x",
    "x + 1",
    "-abs(x) ** 2",
    "x > 0",
    "x * x.year",
    "x - x.isel(year=0)",
    "x.fillna(0) / xr.DataArray([1, 2, 3, 4, 5], dims='from_stage')",
    "x.where(x > 0, 0)",
    "x.round(1).clip(0, 1)",
    "x.isel(site=1, year=[2, 0])",
    "x.isel(to_stage=[3, 3, 0], from_stage=[4, 1])",
    "x.isel(site=0, year=[1], to_stage=[3], from_stage=slice(None, None, -2))",
    "x.isel(from_stage=[True, False, True, True, False])",
    "x.transpose('year', 'site', 'from_stage', 'to_stage')",
    "x.expand_dims(replicate=2)",
    "x.mean('year')",
    "x.mean(['site', 'year'], skipna=False)",
    "x.max('site')",
    "x.sum('year', keepdims=True)",
    "xr.concat([x, x * 2], 'year')",
    "xr.concat([x, x * 2], 'replicate')",
    "xr.zeros_like(x)",
    "pickle.loads(pickle.dumps(x.copy()))",
]
ANY_KIND = [
    "x.sum()",
    "x.sum('to_stage', skipna=False)",
    "x.mean(['year', 'from_stage'])",
    "x.min(['to_stage', 'from_stage'])",
    "x.max('from_stage')",
    "x.max('from_stage', skipna=False)",
    "(x < 0).all('from_stage')",
    "x.isnull().any(['to_stage', 'from_stage'])",
    "x.count('to_stage')",
    "x.sel(to_stage='c')",
    "x[1, 2, 0, -1]",
    "x.isel(to_stage=xr.DataArray([0, 1]), from_stage=xr.DataArray([2, 3]))",
    "x.isel(to_stage=[])",
    "x + xr.DataArray([1, 2, 3, 4, 5], dims='from_stage')",
    "x.T",
    "x.cumsum('year')",
    "x.std('year')",
    "x.shift(year=1)",
    "x.reindex(year=[3, 4])",
    "x.groupby('year').mean(...)",
    "x.weighted(x.year).mean('year')",
    "x.stack(cell=['to_stage', 'from_stage'])",
    "xr.dot(x, x, dim='to_stage')",
    "x.to_series().to_xarray()",
    "x.chunk(year=1).sum('site').compute()",
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("expression", STAYS_SPARSE + ANY_KIND)
def test_xarray_gives_the_dense_answer(expression):
    found, expected = (
        eval(expression, {"x": labelled(array), "xr": xr, "pickle": pickle})
        for array in (as_sparse(values()), values())
    )
    assert expression in ANY_KIND or isinstance(found.data, SparseArray)
    assert (found.dims, found.dtype) == (expected.dims, expected.dtype)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-14)


@pytest.mark.parametrize(
    "statement",
    [
        "x.values[1, 2, 0, 0] = 7",
        "x[1, 2, 0, 0] = 7",
        "x.loc[{'to_stage': 'b'}] = 7",
        "x[1][2][0][0] = 7",
        "x.isel(year=2).values[0] = 7",
        "x *= 2",
        "part = x[1]; x *= 2; x[0] = part + 1",
        "x[0, 1, -1, 0] = 7 * (-1 in x)",
        "x[1] *= 2",
        "np.fill_diagonal(x.values[1, 1], 7)",
        "x.copy().values[:] = 7",
    ],
)
def test_writing_takes_effect_as_in_numpy(statement):
    found, expected = labelled(as_sparse(values())), labelled(values())
    for x in found, expected:
        exec(statement, {"x": x, "np": np})
    np.testing.assert_array_equal((found * 1).values, expected.values)


@pytest.mark.parametrize(
    "kind", ["csr_array", "csc_matrix", "coo_array", "lil_matrix", "dok_array"]
)
def test_every_kind_of_scipy_matrix_makes_the_same_model(kind):
    A, F = np.array([[0, 3, 4], [0.5, 0, 0], [0, 0.25, 0.75]]), np.diag([3, 0], 1)
    made = bridge.model(getattr(scipy.sparse, kind)(A), F=F, stages=list("abc"))
    assert all(isinstance(made[name].data, SparseArray) for name in "AUFC")
    xr.testing.assert_identical(made, bridge.model(A, F=F, stages=list("abc")))
    np.testing.assert_array_equal(bridge.to_scipy(made, "U").toarray(), A - F)


def test_triplets_at_one_place_add_up_and_the_given_matrix_is_left_alone():
    given = scipy.sparse.coo_array(([1, 2, 0], ([0, 0, 1], [1, 1, 0])), shape=(2, 2))
    assert bridge.to_scipy(bridge.model(given)).data.tolist() == [3]
    assert given.nnz == 3


def test_an_unknown_matrix_is_not_given_to_scipy_as_zeros():
    assert np.isnan(csr_list(values())[1].diagonal()).all()


def test_a_huge_model_is_never_spelled_out():
    n = 100_000
    U, F = scipy.sparse.eye_array(n, k=-1) / 2, scipy.sparse.eye_array(n, k=n - 1)
    model = bridge.model(U + F, F=F)
    stack = bridge.Stack([model, [[0.5]], U])[[2, 0]].label()
    assert stack.is_sparse and "sparse" in repr(stack[1]) + repr(stack.dataset)
    assert (bridge.to_scipy(stack, "U")[1] != U).nnz == 0
    assert stack.to_xarray()["A"].mean("model").sum() == (n - 1) / 2 + 0.5
    model["A"][0, 5] = 3
    assert (model["A"][0, -1], model["A"][0, 5], stack[1]["A"][0, 5]) == (1, 3, 0)
    with pytest.raises(bridge.BridgeError, match=r"80.0 GB.*to_scipy"):
        _ = model["A"].values
