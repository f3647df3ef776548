import pytest

from bridge import BridgeError
from tests.fuzz import run
from tests.fuzz.targets import TARGETS, Target


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_files_give_a_result_or_our_error(tmp_path, name):
    outcomes, failures = run.fuzz(name, max(25, run.share(name, 1500)), 0, tmp_path)
    assert not failures
    assert outcomes["refused"]
    assert outcomes["read"] or name == "r_compressed"  # whose checksums stop nearly all


def test_another_error_is_noticed(tmp_path, monkeypatch):
    def read(path):
        raise (KeyError if path.read_bytes() < b"\x80" else BridgeError)()

    monkeypatch.setitem(TARGETS, "x", Target(lambda _: lambda rng: rng.randbytes(1), (read,), 1))
    outcomes, failures = run.fuzz("x", 20, 0, tmp_path)
    assert outcomes.keys() == {"failed", "refused"}
    assert len(failures) == 1
