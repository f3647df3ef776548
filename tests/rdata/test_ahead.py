"""Unpacking a file in another thread, ahead of its reading."""

import gzip

import pytest

from bridge import limits
from bridge.errors import BridgeError
from bridge.rdata import compression

PACKED = gzip.compress(b"content" * 100, mtime=0)


def unpacked(path, on_disk, read):
    path.write_bytes(on_disk)
    with compression.unpacked_ahead(path), limits.one_file():
        return compression.unpack(read)


def test_the_work_is_not_done_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "_unpacked", None)
    assert unpacked(tmp_path / "a", PACKED, PACKED) == b"content" * 100


def test_other_bytes_and_several_members_are_unpacked_as_usual(tmp_path):
    assert unpacked(tmp_path / "a", PACKED, gzip.compress(b"other", mtime=0)) == b"other"
    assert unpacked(tmp_path / "a", PACKED * 2, PACKED * 2) == b"content" * 200


@pytest.mark.parametrize("data", [PACKED[:-3], PACKED[:-8] + bytes(4) + PACKED[-4:]])
def test_damage_is_refused(tmp_path, data):
    with pytest.raises(BridgeError, match="cannot be unpacked"):
        unpacked(tmp_path / "a", data, data)


def test_the_limit_holds(tmp_path, monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_UNPACKED_BYTES", "500")
    with pytest.raises(limits.Exceeded):
        unpacked(tmp_path / "a", PACKED, PACKED)
