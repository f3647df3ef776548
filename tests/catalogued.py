"""For each entry of the catalogue, an input and options with which it gives a result."""

import numpy as np
import pandas as pd

import bridge

STAGES = ["seed", "young", "adult"]
U = np.array([[0.1, 0, 0], [0.25, 0.5, 0.05], [0, 0.125, 0.8]])
F = np.array([[0, 1.5, 4.0], [0, 0, 0], [0, 0, 0]])
MODELS = bridge.build_database(
    [bridge.model(U=U * s, F=F / s, stages=STAGES, projection_interval=1) for s in (1, 0.8, 0.7)],
    metadata={
        "year": [2001, 2002, 2003],
        "SpeciesAccepted": ["Aa bb"] * 3,
        "SpeciesAuthor": ["Aa_bb"] * 3,
        "MatrixPopulation": ["p"] * 3,
        "Authors": ["Aa"] * 3,
        "YearPublication": [2000] * 3,
    },
    stage_classes=[["propagule", "active", "active"]] * 3,
)
LESLIE = bridge.Stack([bridge.leslie_model([0.5, 0.4, 0.3, 0], [0, 1, 2, 1], census="pre")])
PAIRS = bridge.Stack([bridge.model([[1, 1], [0.5, 0.4]], stages=["new then a", "a then a"])])
LIFE_TABLE = pd.DataFrame({"age": [0, 1, 2], "lx": [1, 0.5, 0.2], "mx": [0, 1, 4.5]})
STEPS = pd.DataFrame({"stage": [*"aaabbbaaabbb"], "fate": [*"bbbbbb", *["dead"] * 6]})
SERIES = pd.DataFrame(
    [np.linalg.matrix_power(U + F, t) @ [9, 5, 1] for t in range(8)], None, STAGES
)
SIZES = np.linspace(1, 20, 60)
POSSIBLE = (U > 0).tolist()
RUN = {"steps": 1000, "rng": 1}
CELL = {"to_stage": "young", "from_stage": 0}

# name: the options, and as "file" any input but MODELS. None is no file.
CASES = {
    "add_prior": {"possible": POSSIBLE, "individuals": 40},
    "census": {"file": STEPS, "stages": ["a", "b"]},
    "change_rates": {"factor": 0.5, "from_stage": ["young", "adult"]},
    "classify_zeros": {"possible": POSSIBLE, "individuals": [10, 20, 30]},
    "collapse": {"groups": {"seed": [0], "plant": [1, 2]}},
    "collapse_leslie": {"file": LESLIE, "classes": 2},
    "collapse_models": {"by": "SpeciesAuthor"},
    "count_extinction_risk": {"file": None, "counts": [50, 44, 61, 38], "threshold": 2, "steps": 2},
    "environmental_variance": {
        "file": None,
        "events": [3, 9, 5],
        "individuals": [20, 30, 25],
        "method": "akcakaya",
    },
    "equilibrium": {"density": {"form": "ricker", "beta": 0.01, "to_stage": ["seed", "young"]}},
    "euler_lotka": {"file": LIFE_TABLE},
    "find_species": {"names": ["Aa bb"]},
    "fisher_reproductive_value": {"file": LIFE_TABLE},
    "from_counts": {"file": None, "fates": [[0, 0], [12, 9]], "deaths": [18, 1]},
    "from_life_table": {"file": LIFE_TABLE, "census": "post", "final_survival": 0},
    "from_time_series": {"file": SERIES, "transitions": POSSIBLE, "reproduction": (F > 0).tolist()},
    "group_ids": {"by": "year"},
    "group_models": {"by": "year"},
    "inverse_transfer_function": {"target": [1.5, 1.6], **CELL},
    "lefkovitch_model": {
        "file": None,
        "survival": [0.2, 0.4, 0.9],
        "births": [0, 0, 3],
        "durations": [1, 2, 9],
        "census": "post",
    },
    "leslie_model": {"file": None, "survival": [0.2, 0.9], "births": [0, 3], "census": "post"},
    "life_expectancy": {"start": {"seed": 9, "adult": 1}, "unit": "years"},
    "ltre": {"reference": 1},
    "product_growth_rates": {"length": 2},
    "project": {"start": [10, 5, 1], "steps": 3, "total": True},
    "resample": {"individuals": 40, "replicates": 3, "rng": 1},
    "simulate": {"initial": [90, 90, 90], "runs": 5, "steps": 3, "rng": 1},
    "size_breaks": {
        "file": None,
        "sizes": SIZES.tolist(),
        "next_sizes": (SIZES + 2 * np.sin(np.arange(60)) + 1).tolist(),
    },
    "size_classes": {"file": None, "sizes": [0.5, 2, 9], "breaks": [2, 5]},
    "split": {"fecundity": "first_row"},
    "split_history": {"file": PAIRS},
    "stochastic_growth_rate": {"weights": [1, 2, 7], **RUN},
    "stochastic_sensitivity": {"sequence": [0, 2, 1]},
    "sum_history": {"file": PAIRS},
    "transfer_function": {"change": [-0.1, 0, 0.1], **CELL},
}


def case(name):
    options = dict(CASES.get(name, {}))
    return options.pop("file", MODELS), options
