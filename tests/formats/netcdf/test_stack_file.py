import datetime
import decimal
import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bridge
from bridge import BridgeError
from bridge.stack.stack import assemble
from bridge.text_type import TEXT
from tests.formats.stack_checks import assert_same, exact

NA = struct.unpack(">d", bytes.fromhex("7ff00000000007a2"))[0]


def cells(*values):
    return pd.Series(np.fromiter(values, object), dtype=object)


def times(unit, *values):
    return pd.Series(np.array(values, f"datetime64[{unit}]"))


def stack_of(table, **more):
    ones = np.ones(len(table))
    return assemble({"n_stages": ones, "A": ones}, metadata=table, stage_table=table, **more)


def round_trip(stack, folder):
    bridge.write(stack, folder / "stack.nc")
    back = bridge.read(folder / "stack.nc")
    assert_same(back, stack)
    return back


MOMENTS = times("us", "2021-10-31T00:30:00.000001", "NaT", "2021-10-31T01:30").dt.tz_localize("UTC")
COLUMNS = {
    "reals": pd.Series([NA, np.nan, -0.0]),
    "fills": pd.Series([9.969209968386869e36, 1e30, -np.inf]),
    "float32": pd.Series([0.1, np.nan, np.inf], dtype="float32"),
    "Float64": pd.Series([0.1, None, -0.0], dtype="Float64"),
    "complex": pd.Series([1j, complex(NA, NA), complex(-0.0, np.inf)]),
    "Int32": pd.Series([-(2**31), None, -(2**31) + 1], dtype="Int32"),
    "int32 fill": pd.Series([-(2**31) + 1, 0, 1], dtype="int32"),
    "int8": pd.Series([-128, -127, 127], dtype="int8"),
    "int64": pd.Series([-(2**63), 2**53 + 1, 2**63 - 1]),
    "Int64": pd.Series([2**53, None, -(2**53)], dtype="Int64"),
    "UInt64": pd.Series([2**64 - 1, None, 0], dtype="UInt64"),
    "bool": pd.Series([True, False, True]),
    "boolean": pd.Series([True, None, False], dtype="boolean"),
    "str": pd.Series(["NA", None, ""], dtype=TEXT),
    "no text": pd.Series([None] * 3, dtype=TEXT),
    "empty text": pd.Series([""] * 3, dtype=TEXT),
    "string": pd.Series([" 桜🌸 ", None, "\ufeffe\u0301\r\n"], dtype="string"),
    "nul": pd.Series(["a\0", "a", "a\0b"], dtype=TEXT),
    "object text": cells("a", None, ""),
    "object text with nan": cells("a", np.nan, ""),
    "both kinds of missing": cells("a", np.nan, None),
    "factor": pd.Series(pd.Categorical(["b", None, ""], ["z", "b", "", "NA"])),
    "ordered": pd.Series(pd.Categorical(["b", "b", "a"], ["b", "a"], ordered=True)),
    "no levels": pd.Series(pd.Categorical([None] * 3)),
    "integer levels": pd.Series(pd.Categorical([2001, None, 1999])),
    "real levels": pd.Series(pd.Categorical([0.1, None, 1 / 3])),
    "logical levels": pd.Series(pd.Categorical([True, False, True])),
    "dates": times("s", "2020-02-29", "NaT", "1969-12-31"),
    "far dates": times("s", "0001-01-02", "NaT", "9999-01-01"),
    "no dates": times("s", "NaT", "NaT", "NaT"),
    "seconds": times("s", "2020-02-29T01:02:03", "NaT", "1969-12-31"),
    "nanoseconds": times("ns", "2020-02-29T01:02:03.000000001", "NaT", "1969-12-31"),
    "utc": MOMENTS,
    "repeated hour": MOMENTS.dt.tz_convert("Europe/Oslo"),
    "offset": MOMENTS.dt.tz_convert("-03:30"),
    "durations": pd.Series(np.array([1, "NaT", -(10**15)], "timedelta64[ms]")),
    "scalars": cells(1, 1.0, True),
    "odd scalars": cells(NA, 10**30, b"\0\xff"),
    "pandas scalars": cells(pd.NA, pd.NaT, MOMENTS[0]),
    "numpy scalars": cells(np.float32(0.1), np.int8(3), np.float64(NA)),
    "containers": cells([[], (1, None)], {"type": "real", 1: {}}, datetime.date(2020, 1, 1)),
    "arrays": cells(np.array([[NA, 2], [3, -0.0]]).T, np.zeros((0, 2), "i4"), np.array(["a", ""])),
    "more arrays": cells(
        np.array([None, "a"]), np.ma.masked_equal([1, 2], 2), np.array(["2020", "NaT"], "M8[D]")
    ),
}


def test_every_kind_of_column_survives_and_opens_in_xarray(tmp_path):
    round_trip(stack_of(pd.DataFrame(COLUMNS)), tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.load_dataset(tmp_path / "stack.nc")
    assert plain["dates"].values[0] == np.datetime64("2020-02-29")
    # xarray scales a double to nanoseconds, and so adds digits below the stored unit.
    assert plain["utc"].dt.round("us").values[0] == np.datetime64("2021-10-31T00:30:00.000001")
    assert plain[plain["factor"].attrs["levels"]].values[int(plain["factor"][0])] == "b"
    assert np.isnan(plain["boolean"][1])


def test_every_kind_of_column_opens_in_ncdf4(tmp_path, rscript):
    bridge.write(stack_of(pd.DataFrame(COLUMNS)), tmp_path / "stack.nc")
    printed = rscript(
        """options(warn = 2); library(ncdf4)
        file <- nc_open(commandArgs(TRUE)[1])
        v <- lapply(file$var, function(each) ncvar_get(file, each))
        attributes <- lapply(file$var, function(each) ncatt_get(file, each))
        stopifnot(identical(c(v$str_levels[v$str + 1]), c("NA", NA, "")),
                  identical(c(v$reals), c(NA, NaN, 0)),
                  identical(c(v$fills), c(9.969209968386869e36, 1e30, -Inf)),
                  identical(c(v$int32_fill), c(-2147483647L, 0L, 1L)))
        cat("done")""",
        tmp_path / "stack.nc",
        packages=["ncdf4"],
    )
    assert printed == "done"  # ncdf4 prints some of its warnings


def test_tables_within_cells_and_the_version_record(tmp_path):
    inner = pd.DataFrame(COLUMNS).set_axis(["x", "y", "x"])
    nested = cells(inner, inner.iloc[:0], inner["factor"], pd.DataFrame(), inner["Int32"].array)
    version = {"Version": "1", "Count": 3, "Date": None, "Sizes": np.array([1.0, NA]), "All": inner}
    round_trip(stack_of(pd.DataFrame({"nested": nested}), version=version), tmp_path)


def test_equal_cells_do_not_share_memory(tmp_path):
    column = round_trip(stack_of(pd.DataFrame({"c": cells([1], [1])})), tmp_path).metadata["c"]
    assert column[0] is not column[1]


def test_any_column_names_in_their_order(tmp_path):
    names = ["x_levels", "x", "x", "x", "y", "y_levels", "a/b", " a b ", "", "", "_FillValue", "A"]
    names += ["model", "stage", "cell", "chars_1", "items_2", "stage_name_levels", "species", "1"]
    names += ["U", "metadata_columns", "é", "e\u0301", "n" * 300, "n" * 301, "a\0", "[]"]
    table = pd.DataFrame([[f"{i}", f"{i}!"] for i in range(len(names))]).T.set_axis(names, axis=1)
    round_trip(stack_of(table), tmp_path)
    assert xr.load_dataset(tmp_path / "stack.nc").sizes["model"] == 2


def test_no_rows_keeps_the_types(tmp_path):
    round_trip(stack_of(pd.DataFrame(COLUMNS).iloc[:0]), tmp_path)


def test_one_long_text_does_not_pad_the_rest(tmp_path):
    round_trip(stack_of(pd.DataFrame({"t": ["x" * 10**6, *map(str, range(2000))]})), tmp_path)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_random_stacks(tmp_path_factory, data):
    def some(strategy, count):
        return data.draw(st.lists(strategy, min_size=count, max_size=count))

    sizes = data.draw(st.lists(st.integers(1, 3), max_size=3))
    words = st.none() | st.text(max_size=4)
    values = {"n_stages": sizes, "stage_name": some(words, sum(sizes))}
    for name in data.draw(st.sampled_from(["A", "AUFC"])):
        patterns = some(st.integers(0, 2**64 - 1), sum(n * n for n in sizes))
        values[name] = np.array(patterns, np.uint64).view(np.float64)
    table = pd.DataFrame({data.draw(st.text()): pd.array(some(words, len(sizes)), TEXT)})
    round_trip(assemble(values, metadata=table), tmp_path_factory.mktemp("random"))


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (cells({1}), "a set"),
        (cells(decimal.Decimal(1)), "a Decimal"),
        (cells("\udce9"), "not valid Unicode"),
        (pd.Series(pd.period_range("2020", periods=1, freq="Y")), "period"),
        (pd.Series(pd.cut([1], 2)), "categories"),
        (pd.Series(pd.Categorical([1, "a"])), "categories"),
        (pd.Series(np.ones(1, np.longdouble if np.longdouble().itemsize > 8 else "f2")), "float"),
        (MOMENTS.dt.tz_convert(datetime.timezone(datetime.timedelta(seconds=90))), "time zone"),
    ],
)
def test_what_would_change_is_refused(tmp_path, column, cause):
    with pytest.raises(BridgeError, match=f"out.nc: The metadata column 'odd': .*{cause}"):
        bridge.write(stack_of(pd.DataFrame({"odd": column})), tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())


def test_a_name_that_is_not_text_is_refused(tmp_path):
    with pytest.raises(BridgeError, match="column 0: Its name is not text"):
        bridge.write(stack_of(pd.DataFrame([[1]])), tmp_path / "out.nc")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([NA], [np.nan]),
        ([0.0], [-0.0]),
        (cells(1), cells(1.0)),
        (cells(None), cells(np.nan)),
        (pd.array([1], "Int32"), pd.array([1], "Int64")),
        (pd.array([""], TEXT), pd.array([None], TEXT)),
        (pd.Categorical(["a"]), pd.Categorical(["a"], ["a", "b"])),
        (MOMENTS, MOMENTS.dt.tz_convert("Asia/Tokyo")),
    ],
)
def test_the_comparison_can_fail(one, other):
    with pytest.raises(AssertionError):
        assert_same(*(stack_of(pd.DataFrame({"c": column})) for column in (one, other)))


@pytest.fixture
def written(tmp_path):
    bridge.write(stack_of(pd.DataFrame({"site": ["north", "south"]})), tmp_path / "stack.nc")
    return tmp_path / "stack.nc"


def test_a_flipped_bit_or_a_cut_anywhere_is_refused(written):
    content = written.read_bytes()
    for place in [*range(8, 48), *range(48, len(content) - 27, 397)]:
        written.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        with pytest.raises(BridgeError, match="damaged"):
            bridge.read(written)
        written.write_bytes(content[:place])
        with pytest.raises(BridgeError, match="truncated"):
            bridge.read(written)


def test_other_programs_may_edit_and_copy_the_file(written, tmp_path):
    with netCDF4.Dataset(written, "a") as file:
        file["A"][0] = 7
    xr.load_dataset(written).to_netcdf(tmp_path / "copy.nc")
    assert bridge.read(written).dataset["A"].values.tolist() == [7, 1]
    assert_same(bridge.read(tmp_path / "copy.nc"), bridge.read(written))


def test_classic_netcdf_is_foreign(tmp_path):
    xr.Dataset({"A": ("cell", [1.0])}).to_netcdf(tmp_path / "old.nc", format="NETCDF3_CLASSIC")
    with pytest.raises(BridgeError, match="not a stack file"):
        bridge.read(tmp_path / "old.nc")


def test_codes_cannot_expand_past_the_limit(tmp_path, monkeypatch):
    stack = stack_of(pd.DataFrame({"t": ["x" * 1000] * 1000}))
    bridge.write(stack, tmp_path / "stack.nc")
    monkeypatch.setenv("MPM_BRIDGE_MAX_UNPACKED_BYTES", "500000")
    with pytest.raises(BridgeError, match="MPM_BRIDGE_MAX_UNPACKED_BYTES"):
        bridge.read(tmp_path / "stack.nc")
    with pytest.raises(BridgeError, match="MPM_BRIDGE_MAX_UNPACKED_BYTES"):
        bridge.write(stack, tmp_path / "stack.nc")


def test_threads_do_not_cross(tmp_path):
    def work(number):
        bridge.write(bridge.model(A=[[number]]), tmp_path / f"{number}.nc")
        return bridge.read(tmp_path / f"{number}.nc").dataset["A"].item()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(12))) == list(range(12))


@pytest.mark.parametrize("name", ["COMADRE_v.1.0.0", "COMPADRE_v.6.23.5.0"])
def test_releases_survive(release, tmp_path, name):
    back = round_trip(release(name), tmp_path)
    assert exact(back.provenance) == exact(
        release(name).provenance | {"writer": f"mpm-bridge {bridge.__version__}"}
    )
