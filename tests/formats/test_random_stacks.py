"""Random Stacks come back from every format, as far as docs/formats.md says that it holds them."""

import datetime
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge import BridgeError
from bridge.formats.registry import FORMATS
from bridge.stack.described import described
from bridge.stack.stack import variables_of
from bridge.stack.variables import FACTS
from tests.formats.random_stacks import SEEDS, random_stack, too_long_for_r
from tests.formats.stack_checks import assert_same, exact

TABLES = [
    (suffix, layout)
    for suffix in (".csv", ".tsv", ".xlsx", ".parquet")
    for layout in ("flattened", "long", "matlab")
]
PLAIN = [*TABLES, (".txt", None), (".json", None), (".mat", None)]
R_FILES = [(".rds", "CompadreDB"), (".rdata", "release"), (".rda", "CompadreDB")]


def round_trip(stack, path, layout=None, **options):
    """The Stack that comes back, and the warnings of writing it."""
    before = exact(stack)
    with warnings.catch_warnings(record=True, action="always") as caught:
        bridge.write(stack, path, layout=layout)
    assert before == exact(stack)
    assert {warning.category for warning in caught} <= {bridge.BridgeWarning}
    return bridge.read(path, **options), " ".join(str(warning.message) for warning in caught)


def assert_same_numbers(found, expected, names):
    found, expected = variables_of(found), variables_of(expected)
    for name in names:
        if name in "UFC" and name not in found:  # nothing but unknown parts is A alone
            assert name not in expected or np.isnan(expected[name]).all()
        else:
            np.testing.assert_array_equal(found[name], expected[name], name)


def is_missing(value):
    return pd.isna(value) is True


def same_value(found, expected):
    """Whether a value came back, perhaps as text or as another type of number."""
    if is_missing(found) or is_missing(expected):
        return all(is_missing(v) or (isinstance(v, str) and not v) for v in (found, expected))
    if isinstance(expected, list | dict | np.ndarray):
        found, expected = (
            v.tolist() if isinstance(v, np.ndarray) else v for v in (found, expected)
        )
        return (json.loads(found) if isinstance(found, str) else found) == expected
    if isinstance(expected, datetime.date):
        return pd.Timestamp(found) == pd.Timestamp(expected)
    if isinstance(expected, pd.Timedelta | complex):
        return type(expected)(found) == expected
    if isinstance(found, str) and isinstance(expected, int | float):
        return type(expected)(found) == expected
    return found == expected


def assert_same_values(found, expected, renamed=False):
    for name, column in expected.items() if len(expected) else ():
        own = found[f"{name}_" if renamed and f"{name}_" in found else name]
        pairs = zip(own.tolist(), column.tolist(), strict=True)
        assert not [pair for pair in pairs if not same_value(*pair)], name


def stage_names(stack):
    return [name or None for name in variables_of(stack)["stage_name"]]


def as_in_r(table):
    """R has no time without a zone, and a duration comes back as seconds."""
    for name, column in table.items():
        if column.dtype.kind == "m":
            table[name] = column.dt.total_seconds()
        elif column.dtype.kind == "M" and column.dt.tz is None:
            dates = column.dt.normalize().equals(column)
            table[name] = column if dates else column.dt.tz_localize("UTC")
    return table


def test_every_suffix_is_tried():
    tried = {".nc", *(suffix for suffix, _ in PLAIN + R_FILES)}
    assert tried == {suffix for entry in FORMATS for suffix in entry.models}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_stack_file_keeps_everything(tmp_path, seed):
    stack = random_stack(seed)
    found, told = round_trip(stack, tmp_path / "m.nc")
    assert_same(found, stack)
    assert not told


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("suffix", "layout"), R_FILES)
def test_r_files(tmp_path, suffix, layout, seed):
    stack, path = random_stack(seed), tmp_path / f"m{suffix}"
    if too_long_for_r(stack):
        with pytest.raises(BridgeError, match=r"beyond 2\*\*53"):
            bridge.write(stack, path, layout=layout)
        return
    found, _ = round_trip(stack, path, layout)
    ours, back = variables_of(stack), variables_of(found)
    assert_same_numbers(found, stack, ["n_stages", *"AUFC", *FACTS])
    for name in ("stage_name", *(name for name in "AUFC" if name in back)):
        assert exact(back[name]) == exact(ours[name])
    assert_same_values(found.metadata, as_in_r(stack.metadata))
    assert_same_values(found.stage_table, as_in_r(stack.stage_table))
    assert found.version == stack.version


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("suffix", "layout"), PLAIN)
def test_plain_formats(tmp_path, suffix, layout, seed):
    stack, path = random_stack(seed), tmp_path / f"m{suffix}"
    if len(stack) == 0 and suffix != ".json":
        bridge.write(stack, path, layout=layout)
        with pytest.raises(BridgeError, match=r"no (models|square matrix)"):
            bridge.read(path)
        return
    found, told = round_trip(stack, path, layout)
    assert_same_numbers(found, stack, ["n_stages", *"AUFC", *FACTS])
    if "will not read back" not in told:
        assert stage_names(found) == stage_names(stack)
    assert_same_values(found.metadata, stack.metadata, renamed="got a _" in told)
    if suffix == ".json":
        assert_same_values(found.stage_table, stack.stage_table)
        assert found.version == stack.version
    else:
        assert ("version record" in told) == bool(stack.version)
        assert ("stage table" in told) == bool(stack.stage_table.shape[1])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", ["matrix", "bare"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_one_matrix(tmp_path, suffix, layout, seed):
    stack = random_stack(seed, count=1)
    try:
        found, told = round_trip(stack, tmp_path / f"m{suffix}", layout)
    except BridgeError as error:
        assert "would not be read back" in str(error)
        assert re.search(r"NA|NaN|null|\[|None", str(error))  # only such names are refused
        return
    assert_same_numbers(found, stack, ["n_stages", "A"])
    if layout == "matrix" and all(stage_names(stack)) and "will not read back" not in told:
        assert stage_names(found) == stage_names(stack)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".mat"])
def test_metadata_that_once_went_wrong(tmp_path, suffix):
    table = {"{}": ["a"], "[1]": [1], "from": [1990], "to": [1995], "row": [1], "column": [2]}
    table |= {"spaced": [" 0,5"], "percent": ["0,5%"], "tag": [2**53 + 1], "root": [1j]}
    table["moment"] = [pd.Timestamp("2021-10-31T00:30:00.000001")]
    stack = bridge.Stack([[[0, 4], [0.5, 0]]], table)
    found, _ = round_trip(stack, tmp_path / f"m{suffix}", None if suffix == ".mat" else "flattened")
    assert_same_numbers(found, stack, ["n_stages", "A"])
    assert_same_values(found.metadata, stack.metadata)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_name_that_would_be_read_as_a_cell_is_refused(tmp_path, suffix):
    model = bridge.model([[0, 4], [0.5, 0]], stages=["NaN", "1"])
    with pytest.raises(BridgeError, match="would not be read back"):
        bridge.write(model, tmp_path / f"m{suffix}", layout="matrix")
    assert not list(tmp_path.iterdir())


def test_zarr_keeps_spaced_names_and_far_dates_and_refuses_twins(tmp_path):
    days = np.array(["1850-06-01", "NaT", "2200-01-01"], "datetime64[s]")
    bridge.write_zarr(bridge.Stack(np.ones((3, 1, 1)), {"first day": days}), tmp_path / "m.zarr")
    np.testing.assert_array_equal(bridge.read_zarr(tmp_path / "m.zarr").coords["first day"], days)
    with pytest.raises(BridgeError, match="'A' and 'a' would be one folder"):
        bridge.write_zarr(bridge.Stack(np.ones((1, 1, 1)), {"a": [1]}), tmp_path / "m.zarr")


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_zarr(tmp_path, seed):
    stack = random_stack(seed, count=3, size=2)
    try:
        bridge.write_zarr(stack, tmp_path / "m.zarr")
    except BridgeError as error:
        assert "folder" in str(error)
        assert not all(
            re.fullmatch(r"\w\w+", name) for name in [*stack.metadata, *stack.stage_table]
        )
        return
    found, expected = bridge.read_zarr(tmp_path / "m.zarr").compute(), described(stack)
    assert set(found.coords) == set(expected.coords)
    for name, variable in expected.variables.items():
        if variable.dtype.kind in "mM":
            np.testing.assert_array_equal(found[name], variable)
        else:
            assert exact(found[name].values) == exact(variable.values), name
