import pandas as pd

import bridge

NAME = "<b>Poa</b> \x1b[2J"


def rows(stack):
    return [line.split() for line in repr(stack).splitlines()]


def test_the_ends_of_a_long_stack():
    models = [[[1]]] * 9 + [[[0, 1], [1, 0]]]
    metadata = {
        "MatrixID": range(50, 60),
        "species": ["Poa"] * 9 + [None],
        "plot": list("abcdefghij"),
    }
    stack = bridge.Stack(models, metadata)
    assert repr(stack).startswith("<Stack 10 models, 1 species, 1 to 2 stages, A>\n")
    assert rows(stack)[1:3] == [
        ["model", "species", "stages", "plot"],
        ["0", "50", "Poa", "1", "a"],
    ]
    assert [row[0] for row in rows(stack)[2:-1]] == ["0", "1", "2", "...", "7", "8", "9"]
    assert rows(stack)[-2] == ["9", "59", "NA", "2", "j"]
    assert repr(stack).endswith("Metadata (3): MatrixID, species, plot")


def test_a_database_is_named_and_may_be_empty():
    assert repr(bridge.example()[:0]).startswith("<Stack Published examples 1: 0 models>")
    assert "Caretta caretta" in bridge.example()._repr_html_()
    assert "0 models" in bridge.example()[:0]._repr_html_()


def test_text_stays_text():
    metadata = pd.DataFrame([[NAME, [1, 2], 3]], columns=["species", "<i>", "<i>"])
    stack = bridge.Stack([[[1]]], metadata)
    assert "<b>Poa</b> \\x1b[2J" in repr(stack)
    page = stack._repr_html_()
    assert "&lt;b&gt;Poa" in page
    assert "<b>" not in page
    assert "<i>" not in page
