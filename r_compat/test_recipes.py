"""The recipes on the page "Coming from R" give R's numbers: as recorded, and from R now."""

import json
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from r_compat import recipes
from r_compat.recipe_cases import CASES, WITHOUT_NUMBERS
from r_compat.recipe_inputs import names
from r_compat.scripts import recorded_answers

inputs = cache(names)


@pytest.fixture(scope="module", params=["recorded", "live"])
def answers(request):
    if request.param == "recorded":
        return request.param, recorded_answers("recipes")
    run = request.getfixturevalue("rscript")
    return request.param, json.loads(run(recipes.script(CASES), packages=recipes.PACKAGES))


@cache
def computed(position):
    return np.asarray(recipes.ours(CASES[position], inputs()), float).ravel()


@pytest.mark.filterwarnings("ignore::bridge.BridgeWarning")
@pytest.mark.parametrize("position", range(len(CASES)), ids=[case.function for case in CASES])
def test_the_recipe_gives_what_r_gives(answers, position, record_property):
    record_property("compared_with_r", answers[0])
    case, ours = CASES[position], computed(position)
    theirs = recipes.answer(answers[1], case)
    assert np.isfinite(ours).any()
    if case.random:
        # We make at least as many draws as R, so the difference has at most √2 times its error.
        assert len(ours) == len(theirs["mean"])
        apart = np.abs(ours - theirs["mean"])
        assert (apart <= 4 * np.sqrt(2) * np.array(theirs["error"]) + 1e-12).all(), (ours, theirs)
    else:
        assert_allclose(ours, np.array(theirs, float), case.rtol, case.atol, strict=True)


def test_every_row_that_gives_numbers_is_run():
    excused = {name for listed in WITHOUT_NUMBERS.values() for name in listed.split()}
    left = {
        function
        for function, text in recipes.rows().items()
        if not text.startswith(("Deprecated alias", "Accessor"))
        and function.partition("::")[2].split()[0] not in excused
    }
    assert left == {case.function for case in CASES}
