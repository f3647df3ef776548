import numpy as np
import pytest

import bridge
from tests.awkward import AWKWARD
from tests.checks import undefined
from tests.published import PUBLISHED, split


def test_a_population_projected_by_age_and_stage():
    m = AWKWARD["clonal"]
    U, R, by_age = m["U"].values, (m["F"] + m["C"]).values, np.ones((3, 200))
    for _ in range(400):
        by_age = np.column_stack([R @ by_age.sum(axis=1), U @ by_age[:, :-1]])
    shares, ages = by_age / by_age.sum(axis=1, keepdims=True), np.arange(200)
    assert bridge.age_in_stage(m, current_step="none").values == pytest.approx(shares @ ages)
    variance = shares @ ages**2 - (shares @ ages) ** 2
    assert bridge.age_in_stage_variance(m).values == pytest.approx(variance)


def test_age_classes_have_one_age_even_if_the_population_cycles():
    assert bridge.age_in_stage(AWKWARD["period three"]).values == pytest.approx([1, 2, 3])
    assert not bridge.age_in_stage_variance(AWKWARD["period three"]).any()


def test_undefined():
    undefined("not_renewed", bridge.age_in_stage, split(".1 0; .2 .9", ".3 0; 0 0"))
    with pytest.warns(bridge.BridgeWarning, match="empty_stage"):
        ages = bridge.age_in_stage(split(".5 .2; 0 .1", "1 0; 0 0"))
    np.testing.assert_allclose(ages, [1.5, np.nan])


@pytest.mark.parametrize("m", [*PUBLISHED[:4], AWKWARD["clonal"]])
def test_against_matpopmod(m):
    peer = pytest.importorskip("matpopmod").MPM(S=m["U"].values, F=(m["F"] + m["C"]).values)
    assert bridge.age_in_stage(m).values == pytest.approx(peer.mean_age_class)
    assert bridge.generation_time(m, method="age_difference") == pytest.approx(peer.T_a)
    assert bridge.generation_time(m, method="cohort", start=peer.nu) == pytest.approx(peer.mu1)
    assert bridge.lifetime_reproduction(m, start=peer.nu) == pytest.approx(peer.cohort_R0)
