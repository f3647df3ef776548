"""Every statistic against R: always the recording, and R itself where the packages are present."""

from functools import cache

import numpy as np
import pytest

import bridge
from bridge.crosscheck.compare import compare, judged
from bridge.crosscheck.judge import difference
from bridge.crosscheck.r.rprocess import RUnavailable
from bridge.crosscheck.r.rsession import ask_r
from bridge.crosscheck.table import choose, family, family_names
from r_compat.recording import fixtures, recorded


def unexplained(report):
    return report.values.query("outcome == 'unexplained'")


@pytest.mark.parametrize("name", family_names())
def test_recorded(name, record_property):
    report = compare(fixtures(), family(name), recorded(name))
    record_property("compared_with_r", "recorded")
    assert report.ok, unexplained(report).to_string()
    # A row whose R expression always fails would otherwise pass on recomputation alone.
    numbers = report.values.query("difference <= 1e-3")["statistic"]
    assert set(numbers) == {row.name for row in family(name)}


@pytest.mark.parametrize("name", family_names())
def test_live(name, record_property):
    try:
        live = ask_r(fixtures(), family(name))
    except RUnavailable as reason:
        pytest.skip(f"live R: {reason}")
    record_property("compared_with_r", "live")
    report, kept = compare(fixtures(), family(name), live), recorded(name)
    assert report.ok, unexplained(report).to_string()
    if {**live.versions, "R": ""} != {**kept.versions, "R": ""}:
        return
    # Where R is wrong its answer is rounding noise, which differs between machines.
    for value in report.values.query("outcome == 'agreed' and explanation == ''").itertuples():
        now, then = (each.values[value.statistic][value.position] for each in (live, kept))
        if not isinstance(now, str):
            tolerance = choose([value.statistic])[0].tolerance
            assert difference(now, then, tolerance) <= tolerance, value


def first_model(change):
    return lambda result: result.where(result["model"] != 1, change(result))


@pytest.mark.parametrize(
    ("name", "statistic", "fault"),
    [
        ("growth", "growth_rate", first_model(lambda x: x * (1 + 1e-7))),
        ("growth", "damping_ratio", first_model(lambda x: x * (1 + 1e-7))),
        ("life_history", "longevity", first_model(lambda x: x + 1)),
        ("growth", "is_primitive", first_model(lambda x: 1 - x)),
        ("growth", "sensitivity", lambda x: x.transpose("model", "from_stage", "to_stage")),
        ("life_history", "life_expectancy", first_model(lambda x: np.nan)),
        ("life_history", "life_expectancy", lambda x: x.fillna(1.0) + 1e-3 * x.isnull()),
        ("growth", "stable_stage", lambda x: x.where(x["stage"] != 1)),
        # popbio fails on this model too, which must not pass for agreement.
        ("growth", "reproductive_value", lambda x: x.where(x.isel(stage=-1) != 0)),
    ],
)
def test_a_planted_fault_is_unexplained(monkeypatch, name, statistic, fault):
    right = getattr(bridge, statistic)
    monkeypatch.setattr(bridge, statistic, lambda *args, **kw: fault(right(*args, **kw)))
    rows = [row for row in family(name) if row.statistic == statistic and not row.ours]
    report = compare(fixtures(), rows, recorded(name))
    assert set(unexplained(report)["statistic"]) == {row.name for row in rows}
    assert not report.ok


def spoiled(row):
    """The row's public function, wrong by 100 tolerances."""
    right = getattr(bridge, row.statistic)
    if row.statistic == "block_form":  # its numbers are only labels
        return lambda models: right(models).assign(component=lambda form: form["order"])
    return lambda *args, **options: right(*args, **options) * (1 + 100 * row.tolerance)


@pytest.mark.parametrize("name", family_names())
def test_every_row_of_a_family_notices_a_fault(monkeypatch, name):
    """On the first model for which R has a number. test_recorded shows that it passes unspoiled."""
    stack, kept = fixtures(), recorded(name)
    only = cache(lambda at: stack[[at]])
    for row in family(name):
        values = kept.values[row.name]
        at = next(i for i, x in enumerate(values) if not isinstance(x, str) and any(abs(x) > 1e-3))
        with monkeypatch.context() as patch:
            patch.setattr(bridge, row.statistic, spoiled(row))
            found = judged(only(at), np.array([0]), [row], {row.name: [values[at]]}).loc[0]
        assert found["outcome"] == "unexplained", row.name
        assert found["right"] in ("R", "neither"), row.name
