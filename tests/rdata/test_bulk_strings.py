import random
import struct

import pytest

from bridge import BridgeError
from bridge.rdata.streams import BinaryStream, Stream

USUAL = [(0x40009, text) for text in (b"", b"a", b"\t", b"nine long", b"x" * 265, b"a\tb")]
USUAL += [(9, None), (0x8009, "é実".encode())]
ODD = [(0x4009, b"\xe9"), (9, b"\xe9"), (9, "é".encode()), (0x40009, b"a\0b"), (0x8009, b"\xff")]


def stream(records, charset="UTF-8"):
    data = b"".join(
        struct.pack(">ii", flags, -1 if raw is None else len(raw)) + (raw or b"")
        for flags, raw in records
    )
    made = BinaryStream(data, 0, ">")
    made.declare_charset(charset)
    return made


@pytest.mark.parametrize("charset", ["UTF-8", "CP1250"])
@pytest.mark.parametrize("odd", [USUAL[1], *ODD])
def test_in_bulk_is_as_one_by_one(odd, charset):
    rng = random.Random(1)
    for kinds in (USUAL, [kind for kind in USUAL if kind[1] != b"\t"]):
        records = [*rng.choices(kinds, k=900), odd, *rng.choices(kinds, k=600)]
        for count in (900, 1400, 1501):
            fast, slow = stream(records, charset), stream(records, charset)
            assert fast.strings(count) == Stream.strings(slow, count)
            assert fast.position == slow.position


def test_too_many_strings_are_refused_before_any_is_read(monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_EXPANSION", "100")
    with pytest.raises(BridgeError, match=r"at least 160\b.*MAX_EXPANSION"):
        stream(USUAL * 20)


def test_distinct_strings_count_as_objects(monkeypatch):
    monkeypatch.setenv("MPM_BRIDGE_MAX_OBJECTS", "100000")
    with pytest.raises(BridgeError, match="MAX_OBJECTS"):
        stream((0x40009, b"%d" % k) for k in range(150_000)).strings(150_000)
