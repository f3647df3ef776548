"""Invented models on which software goes wrong, and seeded random ones."""

import numpy as np

import bridge
from tests.published import rows, split, top_row_is_fecundity

AWKWARD = {
    "one stage": split(".5", ".7"),
    "one stage, survival above 1": split("1.1", "0"),
    "zero": split("0 0; 0 0"),
    "nilpotent": split("0 0 0; .5 0 0; 0 .4 0"),
    "identity": split("1 0; 0 1"),
    "tied chain": split(".5 0; .3 .5"),
    "periodic": split("0 0; .5 0", "0 4; 0 0"),
    "period three": top_row_is_fecundity("0 0 2.5; .4 0 0; 0 .3 0"),
    "post-reproductive": top_row_is_fecundity("1 1 0 0; .5 0 0 0; 0 .5 0 0; 0 0 .5 0"),
    "stationary": split("0 0; .3 .7", "0 1; 0 0"),
    "immortal out of reach": split(".5 0; 0 1", "1 0; 0 0"),
    "immortal dead end": split("0 0 0; .4 1 0; .2 0 .3", "0 0 6; 0 0 0; 0 0 0"),
    "never matures": split(".5 0; 0 0", "0 4; 0 0"),
    "first stage worthless": split(".2 0; 0 .6", "0 1; 0 .5"),
    "maturity above 1": split(".6 0; .7 .2", "0 1; 0 0"),
    "rank one": split(".1 .2 .3; .1 .2 .3; .2 .4 .6", "0 0 0; 0 0 0; 0 0 0"),
    "badly scaled": top_row_is_fecundity("0 0 3e9; 1e-9 .1 0; 0 .2 .95"),
    "nearly tied": split("0 0 0; 1e-10 .7 0; 0 0 .7", "0 .3 2; 0 0 0; 0 0 0"),
    "missing fecundity": split("0 0; .5 .5", "0 nan; 0 0"),
    "missing survival": split("0 0; nan .5", "0 2; 0 0"),
    "negative": split("0 0; -.1 .5", "0 2; 0 0"),
    "clonal": bridge.model(
        U=rows(".1 .1 0; .3 .4 .1; 0 .3 .8"),
        F=rows("0 .5 2; 0 0 .2; 0 0 0"),
        C=rows("0 0 0; 0 .1 .3; 0 0 0"),
    ),
    "indivisible": bridge.model(rows("0 2; .5 .3")),
    "fecundity not measured": bridge.model(U=rows(".2 0; .5 .6")),
}


def random_models(count, n, seed, density=0.6):
    """One Dataset of models with survival below 1. Sparse ones are often reducible."""
    rng = np.random.default_rng(seed)
    shape = (count, n, n)
    U = rng.random(shape) * (rng.random(shape) < density)
    U *= rng.uniform(0.2, 0.98, (count, 1, n)) / np.maximum(U.sum(axis=1, keepdims=True), 1e-9)
    F = rng.exponential(1.5, shape) * (rng.random(shape) < density) * (np.arange(n) < 2)[:, None]
    F[:, :, : n // 2] = 0
    return bridge.model(U=U.round(4), F=F.round(3))
