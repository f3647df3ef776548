import pytest

import bridge

DB = bridge.Stack(
    [[[1]], [[2]], [[2]], [[3]]],
    {
        "SpeciesAccepted": ["Herba ficta", "Herba ficta", "Herba ficta var. alta", None],
        "SpeciesAuthor": ["Herba_ficta", "Planta_vetus_2", "Herba_ficta", None],
        "Authors": ["Z; Y", "Z; Y", "A", None],
        "YearPublication": [2001.0, 2001, 1999, None],
        "DOI.ISBN": ["10.0/x", "10.0/x", "NA", None],
    },
)


def test_find_species():
    found = bridge.find_species(DB, [" herba_FICTA", "Planta vetus", "Herba fic"])
    assert found["models"].tolist() == [2, 0, 0]
    assert found["see_also"].tolist() == ["Herba ficta var. alta", "Herba ficta", ""]


def test_citations():
    found = bridge.citations(DB)
    expected = ["A (1999).", "Z; Y (2001). doi:10.0/x", "Unknown authors (no date)."]
    assert found["citation"].tolist() == expected
    assert found["models"].tolist() == [1, 2, 1]
    assert bridge.citations(DB[:0]).empty
    with pytest.raises(bridge.BridgeError, match="Authors"):
        bridge.citations(bridge.Stack([[[1]]]))


def test_compare():
    respelled = bridge.Stack(DB[:2], DB[:2].metadata.assign(Authors="Z; Why"))
    found = bridge.compare_databases(DB, respelled)
    assert found.loc["species"].tolist() == [2, 1, ["Herba ficta var. alta"], []]
    assert found.loc["studies", "only_second"] == []
    assert found.loc["models"].tolist() == [4, 2, [3, 4], []]


def test_groups_keep_missing_values_apart():
    assert bridge.group_ids(DB, by="study").values.tolist() == [0, 0, 1, 2]
    groups = bridge.group_models(DB, by=["Authors", "stages"])
    assert {key: len(own) for key, own in groups.items()} == {
        ("Z; Y", 1): 2,
        ("A", 1): 1,
        (None, 1): 1,
    }
    with pytest.raises(bridge.BridgeError, match="Did you mean 'Authors'"):
        bridge.group_ids(DB, by="author")
