from tests.docs.snippets import ROOT

MOST_WORDS = 32_000


def test_the_manual_stays_short():
    pages = (ROOT / "docs").glob("*.md")
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in pages}
    assert 0 < sum(words.values()) < MOST_WORDS, (
        f"Move what concerns one function into its docstring. Words by page: {words}"
    )
