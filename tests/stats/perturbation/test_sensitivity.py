import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from tests.awkward import random_models
from tests.checks import printed
from tests.published import LOGGERHEAD, TRILLIUM, rows

CORNERS = (bridge.elasticity_reproduction, bridge.elasticity_stasis, bridge.elasticity_growth)


def test_trillium():
    cells = TRILLIUM["A"].values > 0
    printed(bridge.sensitivity(TRILLIUM).values[cells], ".006 .072 .085 1.550 .145 .407 .738")
    printed(bridge.elasticity(TRILLIUM).values[cells], ".032 .032 .053 .032 .113 .032 .707")
    printed([corner(TRILLIUM) for corner in CORNERS], ".032 .873 .095")


def test_loggerhead_depends_most_on_adult_survival():
    e = bridge.elasticity(LOGGERHEAD).values
    assert e.max() == e[6, 6]
    printed(e.max(), ".226")


def test_periodic_comes_with_a_note():
    with pytest.warns(bridge.BridgeWarning, match="needs care: imprimitive"):
        assert_allclose(bridge.elasticity(rows("0 4; .5 0")), rows("0 .5; .5 0"))


def test_sensitivity_is_the_slope():
    A = random_models(1, 5, seed=2, density=1)["A"].values[0] + 0.01
    nudges = 1e-6 * np.eye(25).reshape(5, 5, 5, 5)
    slope = (bridge.growth_rate(A + nudges) - bridge.growth_rate(A - nudges)) / 2e-6
    assert_allclose(bridge.sensitivity(A), slope, rtol=1e-6)


def test_elasticities_and_corners_sum_to_one():
    models = random_models(300, 5, seed=3)
    assert_allclose(bridge.elasticity(models).sum(["to_stage", "from_stage"]), 1, rtol=1e-12)
    assert_allclose(sum(corner(models) for corner in CORNERS), 1, rtol=1e-12)


def test_compadre_row_where_popbio_is_silently_wrong(release):
    found = bridge.elasticity_reproduction(release("COMPADRE_v.6.23.5.0")[2626])
    assert found == pytest.approx(0.190245852329394, rel=1e-12)
