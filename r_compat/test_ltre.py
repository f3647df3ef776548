"""Life table response experiments against popbio and exactLTRE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from r_compat.scripts import live_answers, recorded_answers

CLOSE = {"rtol": 1e-9, "atol": 1e-12}


def cell_name(index, n):
    """R counts down the columns from 1."""
    return f"{(index - 1) // n}→{(index - 1) % n}"


def check(answers):
    A, order = np.array(answers["A"]), answers["order"][0]
    n = A.shape[-1]
    fixed = bridge.ltre(A[1:], reference=A[0])["contribution"]
    assert_allclose(fixed, answers["popbio"], **CLOSE)
    assert_allclose(fixed[0], answers["fixed"], **CLOSE)

    names = [cell_name(index + 1, n) for index in range(n * n)]
    pairs = bridge.ltre(A, design="random")["pair_contribution"]
    pairs = pairs.reindex(cell=names, other_cell=names, fill_value=0)
    assert_allclose(pairs, answers["random"], **CLOSE)

    exact = {"method": "exact", "order": order}
    results = {
        "midpoint": bridge.ltre(A[1], reference=A[0], **exact),
        "reference": bridge.ltre(A[1], reference=A[0], baseline="reference", **exact),
        "exact_random": bridge.ltre(A, design="random", **exact),
    }
    for name, result in results.items():
        found = result["term_contribution"].to_series()
        ours = {frozenset(term.split(" × ")): value for term, value in found.items()}
        terms = [frozenset(cell_name(i, n) for i in cells) for cells in answers[name]["cells"]]
        assert set(ours) == set(terms)
        assert_allclose([ours[term] for term in terms], answers[name]["values"], **CLOSE)


@pytest.mark.parametrize("name", ["three_stage", "trillium", "killer_whale"])
def test_recorded(name, record_property):
    check(recorded_answers("ltre")["sets"][name])
    record_property("compared_with_r", "recorded")


@pytest.mark.parametrize(("arguments", "count"), [((), 3), (("own",), 4)])
def test_live(arguments, count, rscript, record_property):
    sets = live_answers(rscript, "ltre", *arguments, packages=["popbio", "exactLTRE"])["sets"]
    assert len(sets) == count
    for answers in sets.values():
        check(answers)
    record_property("compared_with_r", "live")


def test_a_wrong_value_is_caught():
    answers = recorded_answers("ltre")["sets"]["trillium"]
    answers["exact_random"]["values"][-1] += 1e-10
    with pytest.raises(AssertionError):
        check(answers)
