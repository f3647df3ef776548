from pathlib import Path

import pytest

from bridge.rdata.reader import load
from bridge.rdata.writer import serialize


@pytest.fixture(scope="session")
def kinds():
    """The workspace that r_compat/fixtures/kinds.R writes."""
    return Path(__file__).parents[3] / "r_compat" / "fixtures" / "r_files" / "kinds.RData"


@pytest.fixture
def alone(kinds, tmp_path):
    """alone("two", "array") is an .rds file of that one object."""

    def alone(group, name):
        objects = load(kinds.read_bytes())[group]
        (tmp_path / "one.rds").write_bytes(serialize(objects.value[objects.names.index(name)]))
        return tmp_path / "one.rds"

    return alone
