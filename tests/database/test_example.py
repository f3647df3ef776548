import pytest

import bridge


@pytest.mark.parametrize("name", ["exercise", "Trillium", "erythronium", "loggerhead", "whale"])
def test_a_name_gives_that_model(name):
    assert name.lower() in bridge.example(name).attrs["CommonName"].lower()


def test_no_name_gives_all():
    assert bridge.example().sizes.tolist() == [3, 4, 13, 7, 4]


@pytest.mark.parametrize("name", ["teasel", 1])
def test_an_unknown_name_lists_the_others(name):
    with pytest.raises(bridge.BridgeError, match="Choose from: exercise, trillium"):
        bridge.example(name)
