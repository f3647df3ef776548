import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import rows


def test_leslie_entropy_is_that_of_the_age_of_mothers_per_generation():
    A = rows("0 1 5; .3 0 0; 0 .5 0")
    ages = np.array([2, 3])
    p = np.array([0.3, 0.75]) / bridge.growth_rate(A) ** ages
    assert bridge.entropy_rate(A, base=np.e) == pytest.approx(-(p @ np.log(p)) / (p @ ages))


def test_extremes():
    assert bridge.entropy_rate(np.full((8, 8), 0.3)) == pytest.approx(3)
    assert bridge.entropy_rate(AWKWARD["period three"]) == 0
    assert bridge.entropy_rate(rows(".2 0; .5 .9")) == 0
    undefined("nilpotent", bridge.entropy_rate, AWKWARD["nilpotent"])
    with pytest.raises(bridge.BridgeError, match="base"):
        bridge.entropy_rate([[1.0]], base=1)
