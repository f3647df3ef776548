import pytest

from tests.serving import serving


@pytest.fixture(scope="session")
def service():
    with serving("--max-upload", 1, "--max-unpacked", 4, "--max-jobs", 2) as running:
        yield running
