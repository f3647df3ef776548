"""Every statistic against R: always the recording, and R itself where the packages are present."""

from dataclasses import replace
from functools import cache

import flint
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bridge
from bridge.crosscheck.compare import compare, our_values, referees
from bridge.crosscheck.judge import difference, judge
from bridge.crosscheck.r.rprocess import RUnavailable
from bridge.crosscheck.r.rsession import ask_r
from bridge.crosscheck.referee.exact import BITS
from bridge.crosscheck.table import choose, family, family_names
from r_compat.recording import fixtures, pinned, pinned_counts, recorded


@cache
def on_fixtures(name):
    return compare(fixtures(), family(name), recorded(name))


def unexplained(report):
    return report.values.query("outcome == 'unexplained'")


@pytest.mark.parametrize("name", family_names())
def test_recorded(name, record_property):
    report = on_fixtures(name)
    record_property("compared_with_r", "recorded")
    assert report.ok, unexplained(report).to_string()
    # A row that ceased to compare would otherwise pass on its causes alone.
    assert pinned_counts(report) == pinned(name), f"python -m r_compat.recording --pin {name}"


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


def last_element(x):
    values = x.values + 0.0
    last = tuple(slice(None) if dim == "model" else -1 for dim in x.dims)
    values[last] = np.nan_to_num(values[last]) + 0.5
    return x.copy(data=values)


def transposed(x):
    square = {"to_stage", "from_stage"} <= set(x.dims)
    axes = x.get_axis_num(["to_stage", "from_stage"]) if square else (0, 0)
    return x.copy(data=x.values.swapaxes(*axes))


FAULTS = {
    "sign": lambda x: x.copy(data=-1.0 * x.values),
    "size": lambda x: x.copy(data=1.001 * x.values),
    "last element": last_element,
    "transposition": transposed,
}

NO_FAULT = {
    # Its numbers are only labels.
    ("block_form", "size"),
    # Nobody is followed beyond the last age, so R has no rate there.
    *((f"life_table[{x}]", "last element") for x in ("px", "hx", "lx to px to hx to px")),
}


def planted(result, fault):
    if isinstance(result, xr.Dataset):
        return result.assign({key: fault(x) for key, x in result.items()})
    if isinstance(result, pd.DataFrame):
        return result.apply(lambda column: fault(xr.DataArray(column.to_numpy())).values)
    if isinstance(result, xr.DataArray):
        return fault(result)
    return fault(xr.DataArray(result)).values


@cache
def of_size(n):
    """The fixtures with n stages, with their places and their referees."""
    stack = fixtures()
    models = stack.by_size()[n]
    return np.flatnonzero(stack.sizes == n).tolist(), models, referees(models)


def confirmed(row, values):
    """The small fixtures on which R has our numbers, but for rounding: (n, place, position)."""
    near = values[(values["statistic"] == row.name) & values["kind"].isin(["equal", "rounding"])]
    places = {at: (n, i) for n in (3, 2, 4) for i, at in enumerate(of_size(n)[0])}
    return [(*places[at], at) for at in places if at in set(near["position"])]


@pytest.mark.parametrize("name", family_names())
def test_every_row_sees_each_kind_of_fault(monkeypatch, name):
    """A fault in the public function must change what the row compares, where R confirms it."""
    blind = set()
    for row in family(name):
        right, found = getattr(bridge, row.statistic), confirmed(row, on_fixtures(name).values)
        n = found[0][0]
        places = [i for size, i, _ in found if size == n]
        models, results = of_size(n)[1].isel(model=places), []

        def keep(*args, right=right, results=results, **options):
            results.append(right(*args, **options))
            return results[-1]

        monkeypatch.setattr(bridge, row.statistic, keep)
        sound = our_values(row, models)
        for kind, fault in FAULTS.items():
            faulty = [planted(result, fault) for result in results]
            if np.all(
                [
                    np.array_equal(flat(a), flat(b), True)
                    for a, b in zip(faulty, results, strict=True)
                ]
            ):
                continue
            monkeypatch.setattr(bridge, row.statistic, lambda *a, left=faulty, **k: left.pop(0))
            if (
                difference(sound.ravel(), our_values(row, models).ravel(), row.tolerance)
                <= row.tolerance
            ):
                blind.add((row.name, kind))
        monkeypatch.undo()
    assert blind <= NO_FAULT


def flat(result):
    parts = result.values() if isinstance(result, xr.Dataset) else [result]
    return np.concatenate([np.asarray(x, complex).ravel() for x in parts])


@pytest.mark.parametrize("name", family_names())
def test_no_row_explains_a_fault_that_the_referee_shares_or_an_r_that_is_off(name):
    """By 1%, on the first model for which R has our number. No cause may be that loose."""
    kept, loose = recorded(name), []
    for row in family(name):
        found = confirmed(row, on_fixtures(name).values)
        answers = kept.values[row.name]
        n, place, at = next(
            x for x in reversed(found) if x[0] == found[0][0] and (abs(answers[x[2]]) > 1e-3).any()
        )
        right, model = answers[at], of_size(n)[2][place]
        for ours, theirs in ((1.01 * right, right), (right, 1.01 * right), (right, 0 * right + 42)):
            with flint.ctx.workprec(BITS), np.errstate(all="ignore"):
                verdict = judge(replace(row, exact=lambda m, x=ours: x), model, ours, theirs)
            if verdict.outcome != "unexplained":
                loose.append((row.name, at, verdict.explanation))
    assert not loose


def test_life_expectancy_one_step_short_in_statistic_and_referee(monkeypatch):
    right, row = bridge.life_expectancy, choose("life_expectancy")[0]
    monkeypatch.setattr(bridge, "life_expectancy", lambda models: right(models) - 1)
    short = replace(row, exact=lambda m: row.exact(m) - 1)
    found = compare(fixtures(), [short], recorded("life_history")).values
    both = found[found["ours"].notna() & found["r"].notna()]
    assert len(both) > 20
    assert set(zip(both["outcome"], both["right"], strict=True)) == {("unexplained", "ours")}
