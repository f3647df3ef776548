from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.docs.snippets import ROOT, pictures, run_page, snippets

# The code of architecture.md is an excerpt from the source.
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if page.name != "architecture.md" and any(snippets(page))
]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page_runs_as_written(page):
    if lacking := run_page(page):
        pytest.skip(f"the rest ran, but not {'; '.join(lacking)}")
    if page.parent.name == "examples":
        assert all(Path(picture).exists() for picture in pictures(page))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nprint(0.946)\n```\n\n```text\n0.945\n```", AssertionError),
        ("```pycon\n>>> 1 + 1\n3\n```", AssertionError),
        ("```python\nbridge.example()\n```", NameError),
        ("    mpm-bridge summary absent.nc", AssertionError),
        ("```sh\nmpm-bridge --version\n```\n```text\nmpm-bridge 0\n```", AssertionError),
        ("```sh\nmpm-bridge fetch compadre \\\n  --no-such-option\n```", Exception),
    ],
)
def test_a_faulty_page_fails(text, error):
    page = Path("page.md")
    page.write_text(text)
    with pytest.raises(error):
        run_page(page)


def test_a_page_stops_at_a_release_that_is_not_there(monkeypatch):
    monkeypatch.delenv("MPM_BRIDGE_SHARED", raising=False)
    page = Path("page.md")
    page.write_text("```python\nopen('ran', 'w').close()\n```\n\n    mpm-bridge info compadre.nc")
    assert "MPM_BRIDGE_SHARED" in run_page(page)[0]
    assert Path("ran").exists()
