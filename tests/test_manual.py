"""What help() shows of every public name."""

import inspect
from collections.abc import Mapping

from numpy.typing import ArrayLike

from bridge.manual.attaching import documented
from bridge.manual.sections import sections
from bridge.manual.shared import SHARED
from bridge.manual.signatures import typed
from tests.release.test_labels import PUBLIC, parameters


def test_every_parameter_and_result_is_described():
    lacking = []
    for name, thing in PUBLIC.items():
        doc = sections(thing.__doc__)
        lacking += [f"{name}({p})" for p in set(parameters(name)) ^ set(doc.parameters)]
        gives = typed(thing).return_annotation is not None and not inspect.isclass(thing)
        lacking += [f"the result of {name}"] * (gives and not doc.returns)
    assert not lacking, "Give the docstring Parameters and Returns, or see bridge/manual/shared.py."


def test_no_shared_description_is_unused():
    shown = " ".join(" ".join(thing.__doc__.split()) for thing in PUBLIC.values())
    assert not [text for table in SHARED.values() for text in table.values() if text not in shown]


def test_signatures_are_brief():
    for name, thing in PUBLIC.items():
        text = str(inspect.signature(thing))
        assert "numpy." not in text, name
        assert len(text) < 100 + 45 * len(parameters(name)), name


def test_a_docstring_keeps_its_own_words():
    def statistic(models, *, start: Mapping[str, float] | ArrayLike | None = 0, unit="steps"):
        """A title.

        Parameters
        ----------
        start : stage
            Its own,
            in two lines.

        unit
            One of:

            - steps

        More prose.

        >>> 1
        1
        """

    statistic.__module__, annotation = "bridge.stats.new", statistic.__annotations__["start"]
    doc = sections(documented(documented(statistic)).__doc__)
    assert (doc.text, doc.examples) == ("A title.\n\nMore prose.", ">>> 1\n1")
    assert list(doc.parameters) == ["models", "start", "unit"]
    assert doc.parameters["unit"] == "One of:\n\n- steps"
    assert doc.parameters["start"] == "Its own, in two lines."
    assert "start: Mapping[str, float] | ArrayLike | None = 0" in str(inspect.signature(statistic))
    assert typed(statistic).parameters["start"].annotation == annotation
