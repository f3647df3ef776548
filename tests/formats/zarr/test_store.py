import hashlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bridge
from bridge import BridgeError
from tests.published import TRILLIUM

zarr = pytest.importorskip("zarr")


@pytest.fixture
def drawn():
    named = TRILLIUM.assign_coords(to_stage=list("aβcd"), from_stage=list("aβcd"))
    stack = bridge.Stack([TRILLIUM, named], {"site": ["NA", None], "year": pd.array([1, None])})
    return bridge.resample(stack, individuals=50, replicates=7, rng=1)


@pytest.fixture
def store(tmp_path):
    bridge.write_zarr(TRILLIUM, tmp_path / "one.zarr")
    return tmp_path / "one.zarr"


def test_round_trip(drawn, tmp_path):
    drawn = drawn.expand_dims(scenario=["dry", "wet"]).assign_attrs(seed=np.int64(1), note=None)
    path = tmp_path / "a.zarr"
    bridge.write_zarr(drawn.chunk(replicate=(2, 4, 1), to_stage=1), path)
    back = bridge.read_zarr(path)
    assert back["A"].chunksizes["to_stage"] == (4,)
    assert back["site"][0] == "NA" and back["site"][1].isnull()
    xr.testing.assert_identical(back.compute(), drawn)
    xr.testing.assert_equal(bridge.elasticity(back).compute(), bridge.elasticity(drawn))
    bridge.write_zarr(back.isel(replicate=slice(1, None)), path)
    xr.testing.assert_identical(
        bridge.read_zarr(path).compute(), drawn.isel(replicate=slice(1, None))
    )
    assert [p.name for p in tmp_path.iterdir()] == ["a.zarr"]


def test_facts_survive(tmp_path):
    bridge.write_zarr(bridge.model(U=[[0.5]], projection_interval=2), tmp_path / "a")
    back = bridge.read_zarr(tmp_path / "a").compute()
    assert bridge.life_expectancy(back, unit="years") == 4
    assert np.isnan(bridge.net_reproductive_rate(back))


def test_a_failed_write_leaves_the_old_store(store):
    def fail(block):
        raise OSError(28, "No space left on device")

    broken = TRILLIUM["A"].chunk()
    broken.data = broken.data.map_blocks(fail, meta=np.empty((0, 0)))
    with pytest.raises(BridgeError, match="No space"):
        bridge.write_zarr(broken, store)
    xr.testing.assert_identical(bridge.read_zarr(store).compute(), TRILLIUM)
    assert list(store.parent.iterdir()) == [store]


@pytest.mark.parametrize("mishap", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_chunk_that_comes_after_the_failure_leaves_nothing(store, monkeypatch, mishap):
    """Zarr's threads and Dask's workers outlive the call that started them."""
    to_zarr, writers = xr.Dataset.to_zarr, []

    def failing(dataset, target, **options):
        to_zarr(dataset, target, **options)
        array = zarr.open_array(target, path="A", mode="r+")
        writers.extend([array, pickle.loads(pickle.dumps(array))])
        raise mishap

    monkeypatch.setattr(xr.Dataset, "to_zarr", failing)
    with pytest.raises((BridgeError, KeyboardInterrupt)):
        bridge.write_zarr(TRILLIUM, store)
    assert len(writers) == 2
    for array in writers:
        with pytest.raises(FileNotFoundError):
            array[...] = 1
    assert list(store.parent.iterdir()) == [store]


def test_other_files_are_never_replaced(store):
    notes = store / "notes.txt"
    notes.write_text("mine")
    for path in (store, store.parent, notes):
        with pytest.raises(BridgeError, match=r"left alone|would delete"):
            bridge.write_zarr(TRILLIUM, path)
    assert notes.read_text() == "mine"


def test_damage_is_noticed(store):
    chunk = store / "A" / "c" / "0" / "0"
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(RuntimeError, match="decompression"):
        bridge.read_zarr(store).compute()
    chunk.unlink()
    with pytest.raises(BridgeError, match="Files of A are missing"):
        bridge.read_zarr(store)


def test_a_newer_version(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["mpm_bridge"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(BridgeError, match="Upgrade"):
        bridge.read_zarr(store)


def sample():
    """What samples/zarr-v1.zip holds: every key of the header, and several chunks."""
    return xr.Dataset(
        {
            "A": (("model", "to_stage", "from_stage"), [[[0, 4], [0.1, 0]], [[np.nan, 1], [1, 0]]]),
            "count": ("model", [3, -1], {"units": "plants"}),
        },
        {
            "to_stage": np.array(["α", "b"], object),
            "from_stage": np.array(["α", "b"], object),
            "field site": ("model", np.array(["NA", None], object)),
            "seen": ("model", np.array(["1066-10-14", "NaT"], "datetime64[us]")),
            "split_known": False,
        },
        {"seed": 1, "note": None},
    )


def test_a_store_of_format_1_still_opens(tmp_path):
    """Every later version must read these very bytes. Add samples; never change one."""
    archive = Path(__file__).parents[3] / "schemas" / "samples" / "zarr-v1.zip"
    assert hashlib.sha256(archive.read_bytes()).hexdigest()[:16] == "e2f8c4be20e130ab"
    shutil.unpack_archive(archive, tmp_path)
    xr.testing.assert_identical(bridge.read_zarr(tmp_path).compute(), sample())
