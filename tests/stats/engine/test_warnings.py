import numpy as np
import pytest

import bridge
from bridge.stats.engine.notes import reasons_of

IMMORTAL, MISSING, PLAIN = (bridge.model(U=[[u]], F=[[1]]) for u in (1, np.nan, 0.5))


def warning(models):
    with pytest.warns(bridge.BridgeWarning) as caught:
        bridge.life_expectancy(models)
    return caught[0].message


def test_one_model():
    assert str(warning(IMMORTAL)) == (
        "life_expectancy is undefined, because some individuals never die. (undefined: immortal)"
    )


def test_several_models_and_the_same_as_data():
    found = warning(bridge.Stack([IMMORTAL, PLAIN, MISSING, IMMORTAL]))
    assert str(found) == (
        "life_expectancy is undefined for 3 of 4 models. In 1, a matrix that is needed has missing "
        "or infinite entries. In 2, some individuals never die. (undefined: missing 1, immortal 2)"
    )
    assert reasons_of(found) == [("missing", True, 1), ("immortal", True, 2)]
