"""A call of every public function, for tests that walk the results."""

import inspect
from functools import cache

import numpy as np
import pandas as pd

import bridge

STAGES = ["seed", "small", "large"]


@cache
def plant(births=3.0):
    return bridge.model(
        U=[[0, 0, 0], [0.4, 0.3, 0.1], [0, 0.3, 0.7]],
        F=[[0, 0.5, births], [0, 0, 0], [0, 0, 0]],
        stages=STAGES,
        projection_interval=1,
    )


@cache
def bird():
    U, F = [[0, 0], [0.5, 0.6]], [[0, 1.1], [0, 0]]
    return bridge.model(U=U, F=F, stages=["young", "adult"], projection_interval=1)


@cache
def one_size():
    metadata = {"MatrixID": [30, 10, 20], "site": ["a", "b", "b"], "year": [2001, 2002, 2004]}
    return bridge.Stack([plant(3), plant(2), plant(4)], metadata)


@cache
def mixed_sizes():
    return bridge.Stack([plant(3), bird(), plant(4)], one_size().metadata)


@cache
def census():
    stage = ["small"] * 4 + ["large"] * 4
    fate = ["small", "large", "dead", "small", "large", "large", "dead", "small"]
    table = pd.DataFrame({"stage": stage * 2, "fate": fate * 2, "year": [1] * 8 + [2] * 8})
    table["born"] = [0, 0, 0, 0, 1, 2, 0, 1] * 2
    options = {"offspring": {"small": "born"}, "stages": ["small", "large"]}
    return bridge.Census(table, fate="fate", by="year", **options)


def random_model():
    mean, sd = [[0.2, 2], [0.5, 0.4]], [[0.01, 0.1], [0.01, 0.01]]
    return bridge.RandomModel(mean, sd=sd, distribution="lognormal")


def build(births, survival):
    return [[0, births], [survival, 0.5]]


CELL = {"to_stage": 1, "from_stage": 0}
# What those that take any models need besides.
OPTIONS = {
    "change_rates": {"factor": 0.9},
    "collapse": {"groups": [[0], [1, 2]]},
    "equilibrium": {"density": {"form": "ricker", "beta": 0.01}},
    "inverse_transfer_function": {"target": 1.2, **CELL},
    "second_derivatives": CELL,
    "split": {"fecundity": "first_row"},
    "transfer_function": {"change": [0, 0.1], **CELL},
    "collapse_models": {"by": "MatrixID"},
    "group_ids": {"by": "site"},
    "group_models": {"by": "site"},
    "with_mean_fecundity": {"by": "MatrixID"},
    "project": {"steps": 4},
    "projection_bounds": {"steps": 4},
}
# Those that compare or combine models of one size.
TOGETHER = {
    "elementwise": {},
    "ltre": {},
    "periodic_growth": {},
    "product_growth_rates": {"length": 2},
    "simulate": {"initial": 50, "steps": 5, "runs": 30, "rng": 1, "threshold": [1, 10]},
    "stochastic_growth_rate": {"steps": 1000, "rng": 1},
    "stochastic_sensitivity": {"steps": 1000, "rng": 1},
    "resample": {"replicates": 4, "individuals": [20, 20, 20], "rng": 1},
}
OTHERS = {
    "Census": census,
    "Census.bootstrap": lambda: census().bootstrap(replicates=3, rng=1),
    "RandomModel": random_model,
    "RandomModel.quantile": lambda: random_model().quantile([0.1, 0.9]),
    "RandomModel.sample": lambda: random_model().sample(3, rng=1),
    "Stack": mixed_sizes,
    "Stack.by_size": lambda: mixed_sizes().by_size(),
    "Stack.to_xarray": lambda: mixed_sizes().to_xarray(),
    "add_prior": lambda: bridge.add_prior(census().model(), possible=np.ones((2, 2))),
    "bind": lambda: bridge.bind([one_size(), mixed_sizes()]),
    "build_database": lambda: bridge.build_database([plant(), bird()]),
    "citations": lambda: bridge.citations(bridge.example()),
    "classify_zeros": lambda: bridge.classify_zeros(census().model(), possible=np.ones((2, 2))),
    "collapse_leslie": lambda: bridge.collapse_leslie([[0.5, 2], [0.5, 0]], classes=1),
    "compare_databases": lambda: bridge.compare_databases(bridge.example(), bridge.example()[:3]),
    "count_extinction_risk": lambda: bridge.count_extinction_risk([40, 44, 38, 47], threshold=9),
    "environmental_variance": lambda: bridge.environmental_variance([3, 9, 5], [12, 12, 12]),
    "example": bridge.example,
    "find_species": lambda: bridge.find_species(bridge.example(), ["Caretta caretta", "No one"]),
    "from_counts": lambda: bridge.from_counts([[2, 0], [3, 5]], deaths=[1, 2]),
    "from_life_table": lambda: bridge.from_life_table([1, 0.5, 0.2], [0, 1, 2], census="pre"),
    "from_time_series": lambda: bridge.from_time_series(
        [[10, 5], [10, 7], [14, 8], [16, 11]],
        transitions=[[0, 0], [1, 1]],
        reproduction=[[0, 1], [0, 0]],
    ),
    "interval": lambda: bridge.interval(
        bridge.growth_rate(census().bootstrap(replicates=9, rng=1))
    ),
    "interval by stage": lambda: bridge.interval(
        bridge.stable_stage(census().bootstrap(replicates=9, rng=1))
    ),
    "euler_lotka": lambda: bridge.euler_lotka(bridge.life_table(mixed_sizes(), closed=True)),
    "fisher_reproductive_value": lambda: bridge.fisher_reproductive_value(
        bridge.life_table(mixed_sizes(), closed=True)
    ),
    "stage_classes": lambda: bridge.stage_classes(
        bridge.build_database([plant(), bird()], stage_classes=[["active"] * 3, ["active"] * 2])
    ),
    "Census.history_test": lambda: bridge.Census(
        pd.DataFrame({"t1": [*"aabb"], "t2": [*"aaaa"], "t3": [*"aabx"]}), stage="t*", dead="x"
    ).history_test(replicates=9, rng=1),
    "Stages": lambda: bridge.Stages({"small": {"high": 5}, "large": {"low": 5}}).table,
    "null_history": lambda: bridge.null_history(one_size()),
    "split_history": lambda: bridge.split_history(bridge.null_history(one_size())),
    "sum_stages": lambda: bridge.sum_stages(bridge.stable_stage(bridge.null_history(plant()))),
    "sum_history": lambda: bridge.sum_history(
        bridge.model(np.full((4, 4), 0.2), stages=[f"{a} then {b}" for a in "xy" for b in "xy"])
    ),
    "lefkovitch_model": lambda: bridge.lefkovitch_model([0.5, 0.8], [0, 2], [2, 5], census="pre"),
    "leslie_model": lambda: bridge.leslie_model([0.5, 0.8, 0], [0, 1, 2], census="pre"),
    "ltre by level": lambda: bridge.ltre(one_size(), by="site"),
    "ltre exact": lambda: bridge.ltre(one_size(), method="exact"),
    "ltre random": lambda: bridge.ltre(one_size(), design="random"),
    "ltre regression": lambda: bridge.ltre(one_size(), design="regression", by="year"),
    "ltre stochastic": lambda: bridge.ltre(
        [plant(b) for b in (1, 2, 3, 5)],
        design="stochastic",
        by={"site": list("aabb"), "year": [1, 2, 1, 2]},
        steps=1000,
        rng=1,
    ),
    "ltre factorial": lambda: bridge.ltre(
        [plant(b) for b in (1, 2, 3, 5)], by={"site": list("aabb"), "year": [1, 2, 1, 2]}
    ),
    "model": plant,
    "parameter_sensitivity": lambda: bridge.parameter_sensitivity(
        build, {"births": 2, "survival": 0.4}
    ),
    "select": lambda: bridge.select(one_size(), "year > 2001"),
    "size_breaks": lambda: bridge.size_breaks(np.arange(1.0, 60), np.arange(2.0, 61)),
    "size_classes": lambda: bridge.size_classes([1, 5, 9], breaks=[0, 4, 10]),
}


def takes_any_models(name):
    function = getattr(bridge, name)
    if not inspect.isfunction(function) or name in {*TOGETHER, *OTHERS}:
        return False
    return next(iter(inspect.signature(function).parameters), None) in ("models", "stack")
