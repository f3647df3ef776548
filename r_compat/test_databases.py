"""Flags, groups and averages against Rcompadre."""

import re

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bridge
from bridge.database.flags import R_NAMES
from r_compat.scripts import live_answers, recorded_answers

PACKAGES = ["Rcompadre", "popdemo", "popbio"]
# Models for which some flag differs, by explanation.
RELEASES = {
    "COMADRE_v.4.23.3.1": {"missing": 38, "no_split": 110},
    "COMPADRE_v.6.23.5.0": {"missing": 91, "no_split": 385, "tiny value": 5, "power": 1},
}


@pytest.fixture(scope="module")
def live(rscript):
    return live_answers(rscript, "databases", packages=PACKAGES)


@pytest.fixture(params=["recorded", "live"])
def answers(request, record_property):
    record_property("compared_with_r", request.param)
    return (
        request.getfixturevalue("live")
        if request.param == "live"
        else recorded_answers("databases")
    )


def models(part, names=None):
    return [
        bridge.model(**{m: np.array(part[m][i], float) for m in "AUFC"}, stages=names and names[i])
        for i in range(len(part["A"]))
    ]


def wielandt(A):
    """Primitive exactly when this power is positive, taken on the pattern of zeros."""
    power = (A > 0).astype(int)
    for _ in range((len(A) ** 2).bit_length()):
        power = np.minimum(power @ power, 1)
    return power.all()


def smallest_reproductive_value(A):
    """In 50 digits, by inverse iteration just above λ."""
    with mpmath.workdps(50):
        shift = mpmath.mpf(np.abs(np.linalg.eigvals(A)).max()) * (1 + mpmath.mpf("1e-12"))
        inverse = (shift * mpmath.eye(len(A)) - mpmath.matrix(A.T.tolist())) ** -1
        v = inverse * (inverse * (inverse * (inverse * mpmath.ones(len(A), 1))))
        return float(min(v) / max(v))


def explanation(check, ours, theirs, m):
    """Why a flag may differ, from the model's matrices alone."""
    A, U, F, C = (m[name].values for name in "AUFC")
    if np.isnan(ours):
        uses = {"parts_sum_to_A": [A, U, F, C], "transition_at_least_one": [U]}
        if np.isnan(uses.get(check, [])).any():
            return "missing"  # R takes a missing cell for zero
        if check in ("singular", "transition_at_least_one") and not U.any():
            return "no_split" if not m["split_known"] or not (F.any() or C.any()) else None
        if check in ("ergodic", "irreducible", "primitive") and (A < 0).any():
            return "negative"
    elif (check, ours, theirs) == ("primitive", 1, 0) and wielandt(A):
        return "power"
    elif (check, ours, theirs) == ("ergodic", 1, 0):
        # popdemo rounds the left eigenvector to five digits.
        return "tiny value" if 1e-30 < smallest_reproductive_value(A) < 1e-5 else None
    return None


def differences(stack, theirs):
    """How many models each explanation covers; None counts the unexplained."""
    assert set(theirs) == set(R_NAMES)
    table, found = bridge.flags(stack), {}
    for name, check in R_NAMES.items():
        ours, r = table[check].to_numpy(float, na_value=np.nan), np.array(theirs[name], float)
        for i in np.flatnonzero((ours != r) & ~(np.isnan(ours) & np.isnan(r))):
            found.setdefault(explanation(check, ours[i], r[i], stack[i]), set()).add(i)
    return {reason: len(positions) for reason, positions in found.items()}


def unpacked(runs):
    meaning = {"T": 1, "F": 0, "N": None}
    return {
        name: [meaning[v] for count, v in re.findall(r"(\d+)(\D)", text) for _ in range(int(count))]
        for name, (text,) in runs.items()
    }


def test_flags(answers):
    part = answers["awkward"]
    found = differences(bridge.Stack(models(part)), part["flags"])
    assert found == {"missing": 6, "no_split": 1, "negative": 1}


@pytest.mark.parametrize("name", R_NAMES)
def test_a_wrong_flag_is_unexplained(name):
    part = recorded_answers("databases")["awkward"]
    periodic = 4
    part["flags"][name][periodic] = 1 - part["flags"][name][periodic]
    assert None in differences(bridge.Stack(models(part)), part["flags"])


@pytest.mark.parametrize("name", RELEASES)
def test_flags_of_a_release_as_recorded(name, release, record_property):
    theirs = unpacked(recorded_answers("release_flags")[name])
    assert differences(release(name), theirs) == RELEASES[name]
    record_property("compared_with_r", "recorded")


def test_flags_of_the_releases_live(shared, release, rscript, record_property):
    step, paths = 50, [shared / "data" / "releases" / f"{name}.RData" for name in RELEASES]
    found = live_answers(rscript, "databases", step, *paths, packages=PACKAGES)
    for name in RELEASES:
        assert None not in differences(release(name)[::step], unpacked(found[name]))
    record_property("compared_with_r", "live")


@pytest.fixture
def studies(answers):
    part = answers["studies"]
    own = models(part, part["names"])
    return bridge.build_database(
        own, metadata=part["metadata"], stage_classes=part["classes"]
    ), part


def test_elementwise(studies):
    db, r = studies
    for name, function in {"mean": "mean", "median": "median", "sd": "sd", "max": max}.items():
        ours = bridge.elementwise(db[:3], function=function)
        for matrix in "AUFC":
            assert_allclose(ours[matrix], r[name][matrix], rtol=1e-12)
    assert_allclose(bridge.elementwise(r["A"][:3]), r["mean_list"], rtol=1e-12)
    assert_allclose(bridge.elementwise(r["A"][:3], function="variance"), r["var2"], rtol=1e-12)
    F = bridge.with_mean_fecundity(db).to_xarray()["F"]
    assert_allclose(F, r["mean_F"], rtol=1e-12)


def test_collapse(studies):
    db, r = studies
    by = ["SpeciesAuthor", "MatrixPopulation"]
    ours = bridge.collapse_models(db, by=by)
    for matrix in "AUFC":
        assert_allclose(ours.to_xarray()[matrix], r["collapsed"][matrix], rtol=1e-12)
    for name, values in r["collapsed"]["metadata"].items():
        if name in ("Lat", "Lon", "SurvivalIssue"):
            assert_allclose(ours.metadata[name], np.array(values, float), rtol=1e-12)
        else:
            words = [
                [None if pd.isna(v) else str(v) for v in x] for x in (ours.metadata[name], values)
            ]
            assert words[0] == words[1], name


def test_ids_stage_classes_and_species(studies):
    db, r = studies
    keys = {"population": ["SpeciesAuthor", "MatrixPopulation"], "study": "study"}
    for name, theirs in r["ids"].items():
        ours = bridge.group_ids(db, by=keys.get(name, ["species", name]))
        assert_array_equal(ours, pd.factorize(np.array(theirs))[0])
    classes = bridge.stage_classes(db)
    assert_array_equal(classes["first_active"] + 1, r["first_active"])
    for name in ("has_propagule", "has_active", "has_dormant"):
        assert_array_equal(classes[name], r[name])
    found = bridge.find_species(db, ["Herba_ficta", "Arbor ficta", "Herba nulla"])["found"]
    # R misses a name with an underscore, although its help allows one.
    assert (found.tolist(), r["found"]) == ([True, True, False], [0, 1, 0])
