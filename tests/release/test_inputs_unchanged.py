"""No public function changes what it is given."""

import inspect
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import bridge
from tests.formats.stack_checks import exact

U = np.array([[0.1, 0, 0], [0.25, 0.5, 0], [0, 0.125, 0.8]])
F = np.array([[0, 1.5, 4.0], [0, 0, 0], [0, 0, 0]])
STAGES = ["seed", "young", "adult"]
# These take paths, R or a function first, and no data that they could change.
OTHERS = {"read", "read_r", "read_table", "read_zarr", "fetch", "example", "criterion", "from_r"}
# These have a test of their own, or need R.
OTHERS |= {"write", "report", "crosscheck", "audit", "to_r", "read_rates"}


def forms():
    """Two models that differ, in each form that a function may take."""
    u, f = np.stack([U, U * 0.9]), np.stack([F, F * 1.5])
    models = bridge.model(U=u, F=f, stages=STAGES, projection_interval=1)
    table = {"SpeciesAccepted": ["Aa bb"] * 2, "SpeciesAuthor": ["Aa_bb"] * 2, "site": ["n", "s"]}
    table |= {"MatrixPopulation": ["p"] * 2, "Authors": ["Aa"] * 2, "YearPublication": [2000] * 2}
    classes = [["prop", "active", "active"]] * 2
    stack = bridge.build_database(bridge.Stack(models), metadata=table, stage_classes=classes)
    return [u + f, models, stack, bridge.model(U=U, F=F, stages=STAGES), U + F]


def options(name):
    """What a function requires, and what keeps it short."""
    cell = {"to_stage": 0, "from_stage": 2}
    counts = {"individuals": np.array([40.0, 40, 40])}
    run = {"steps": 1000, "rng": 1, "weights": np.array([0.25, 0.75])}
    return {
        "add_prior": {"possible": U > 0, **counts},
        "change_rates": {"factor": 0.5},
        "classify_zeros": {"possible": np.ones((3, 3), bool), **counts},
        "collapse": {"groups": [[0], [1, 2]]},
        "collapse_leslie": {"classes": 2},
        "collapse_models": {"by": ["SpeciesAuthor"]},
        "equilibrium": {"density": {"form": "ricker", "beta": 0.01}},
        "find_species": {"names": ["Aa bb"]},
        "generation_time": {"method": "cohort"},
        "group_ids": {"by": ["site"]},
        "group_models": {"by": ["site"]},
        "inverse_transfer_function": {"target": np.array([1.0, 1.5]), **cell},
        "net_reproductive_rate": {"method": "start"},
        "product_growth_rates": {"length": 2},
        "resample": {"replicates": 3, "rng": 1, **counts},
        "simulate": {**run, "initial": np.array([9.0, 9, 9]), "runs": 3, "steps": 3},
        "split": {"fecundity": F > 0},
        "stochastic_growth_rate": run,
        "stochastic_sensitivity": run,
        "transfer_function": {"change": np.array([0, 0.1]), "of": "inertia", **cell},
        "transfer_sensitivity": {"of": "inertia"},
    }.get(name, {})


def own_calls(folder):
    """The arguments of the functions that do not take just models."""
    rates, births = np.array([0.5, 0.4, 0.3]), np.array([0, 1.0, 2])
    census, stack = {"census": "pre"}, forms()[2]
    steps = {"stage": ["a", "a ", "b", "b"], "fate": ["b", "dead", "b", None], "n": [0, 0, 2, 1]}
    series = np.array([np.linalg.matrix_power(U + F, t) @ np.ones(3) for t in range(8)])
    schedule = pd.DataFrame({"age": [0, 1, 2], "lx": [1, 0.5, 0.2], "mx": births})
    history = bridge.Census(
        pd.DataFrame([[*"aabb"], [*"abba"]], columns=[*"pqrs"]),
        stage=[*"pqrs"],
        history="raw",
        dead=[],
    )
    sizes = np.linspace(1, 9, 60)
    return {
        "Census": (
            [pd.DataFrame(steps)],
            {"fate": "fate", "offspring": {"a": "n"}, "unseen": "omit"},
        ),
        "RandomModel": ([U.copy()], {"sd": U / 10, "distribution": "beta"}),
        "bind": ([[stack, stack]], {}),
        "compare_databases": ([stack, stack[:1]], {}),
        "count_extinction_risk": ([np.array([50.0, 44, 61, 38, 41])], {"threshold": 10}),
        "environmental_variance": ([np.array([3.0, 9, 5]), np.array([20.0, 20, 20])], {}),
        "euler_lotka": ([schedule], {}),
        "fisher_reproductive_value": ([schedule], {}),
        "fit_rate": ([schedule, "mx ~ log(lx)"], {}),
        "from_counts": ([U * 40], {"deaths": 40 - (U * 40).sum(0), "offspring": F * 40}),
        "from_life_table": ([np.array([1, 0.5, 0.2]), births], census),
        "from_time_series": ([series], {"transitions": U > 0, "reproduction": F > 0}),
        "interval": ([bridge.growth_rate(bridge.resample(stack[0], **options("resample")))], {}),
        "lefkovitch_model": ([rates, births, np.array([1.0, 2, 3])], census),
        "leslie_model": ([rates, births], census),
        "model": ([U + F], {"U": U.copy(), "stages": list(STAGES)}),
        "parameter_sensitivity": ([lambda s: [[0, 4], [s, s]], {"s": 0.5}], {}),
        "select": ([stack, "primitive"], {}),
        "size_breaks": ([sizes, sizes * 1.2], {}),
        "size_classes": ([sizes], {"breaks": np.array([3.0, 6])}),
        "split_history": ([history.model()], {}),
        "sum_history": ([history.model()], {}),
        "sum_stages": ([bridge.stable_stage(history.model())], {}),
        "write_zarr": ([forms()[1], folder / "store"], {}),
    }


def unchanged_by(function, arguments, named):
    """Whether the call was taken. Taken or refused, it must leave its arguments alone."""
    before, taken = exact([arguments, named]), False
    with suppress(bridge.BridgeError):
        function(*arguments, **named)
        taken = True
    assert exact([arguments, named]) == before, function.__name__
    return taken


def test_the_comparison_can_fail():
    for models in forms()[:2]:
        with pytest.raises(AssertionError):
            unchanged_by(lambda m: np.asarray(getattr(m, "U", m)).fill(0), [models], {})


def test_arguments_are_left_as_they_were(tmp_path):
    own, models, refused = own_calls(tmp_path), forms(), []
    leslie = bridge.leslie_model([0.5, 0.4, 0.3, 0], [0, 1, 2, 1], census="pre")
    for name in sorted({*bridge.__all__} - OTHERS):
        function = getattr(bridge, name)
        if not (inspect.isfunction(function) or name in ("Stack", *own)):
            continue
        if name in own:
            taken = unchanged_by(function, *own[name])
        else:
            named = options(name)
            if "start" in inspect.signature(function).parameters:
                named = {"start": np.array([2.0, 1, 1]), **named}
            taken = sum(unchanged_by(function, [form], named) for form in models[:3])
            taken = taken or any(unchanged_by(function, [m], named) for m in (*models[3:], leslie))
        refused += [] if taken else [name]
    assert not refused, "Give these arguments that they take, in options() or own_calls()."


@pytest.mark.parametrize("suffix", [".nc", ".rds", ".csv", ".xlsx", ".parquet", ".json"])
def test_writing_leaves_a_table_and_reading_leaves_its_file(tmp_path, suffix):
    table = pd.DataFrame({"mixed": [1.5, "a"], "ok": [True, None], 3: [1, 2]}, index=["p", "q"])
    assert unchanged_by(bridge.write, [table, tmp_path / f"table{suffix}"], {})
    path = tmp_path / f"models{suffix}"
    assert unchanged_by(bridge.write, [forms()[1], path], {})
    before = path.read_bytes(), path.stat().st_mtime_ns, sorted(tmp_path.iterdir())
    bridge.read(path)
    assert (path.read_bytes(), path.stat().st_mtime_ns, sorted(tmp_path.iterdir())) == before
