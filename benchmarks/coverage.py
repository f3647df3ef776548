"""How often 90% intervals hold the truth, in studies of plants simulated from known rates."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import bridge

TRUTH = {
    "survival": ("alive", "binomial", -0.5, 0.4),
    "growth": ("next_size", "gaussian", 2.0, 0.6),
    "fecundity": ("recruits", "poisson", -2.0, 0.2),
}
SD, YEAR_SD, YEARS = 1.0, 0.5, 8


def model_of(rates, **options):
    recruit = bridge.Rate(3.0, family="gaussian", dispersion=0.7)
    return bridge.RateModel(rates | {"offspring_size": recruit}, mesh=(-1, 11, 24), **options)


def study(rng, plants=500, year_sd=0.0):
    """The fitted rates, and the true ones."""
    size, year = rng.uniform(1, 8, plants), np.arange(plants) % YEARS
    effects = rng.normal(0, year_sd, YEARS)
    eta = {role: a + b * size for role, (_, _, a, b) in TRUTH.items()}
    table = pd.DataFrame(
        {"size": size, "year": year, "recruits": rng.poisson(np.exp(eta["fecundity"]))}
    )
    table["alive"] = rng.random(plants) < expit(eta["survival"] + effects[year])
    table["next_size"] = pd.Series(rng.normal(eta["growth"], SD)).where(table["alive"])
    fitted, true = {}, {}
    for role, (response, family, a, b) in TRUTH.items():
        varies = bool(year_sd) and role == "survival"
        formula = f"{response} ~ size" + " + (1|year)" * varies
        fitted[role] = bridge.fit_rate(table.dropna(subset=response), formula, family=family)
        true[role] = bridge.Rate(
            {"(Intercept)": a, "size": b},
            family=family,
            dispersion=SD if family == "gaussian" else None,
            random_effects={"year": dict(enumerate(effects))} if varies else None,
        )
    return fitted, true


def covered(rng, replicates=200, year_sd=0.0):
    """The share of coefficients within their intervals, and whether λ is (of the first year)."""
    fitted, true = study(rng, year_sd=year_sd)
    options = {"by": {"year": 0}} if year_sd else {}
    gaps = [
        (fitted[r].coefficients - true[r].coefficients) / fitted[r].standard_errors for r in true
    ]
    drawn = model_of(fitted, **options).resample(replicates=replicates, rng=rng)
    low, _, high = bridge.interval(bridge.growth_rate(drawn), level=0.9).values.ravel()
    growth = np.ravel(bridge.growth_rate(model_of(true, **options).model()))[0]
    return np.mean(np.abs(gaps) < stats.norm.ppf(0.95)), low < growth < high


if __name__ == "__main__":
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    studies, rng = int(sys.argv[1]) if sys.argv[1:] else 200, np.random.default_rng(1)
    for name, year_sd in {"constant rates": 0.0, "a year's λ, with random years": YEAR_SD}.items():
        shares = np.mean([covered(rng, year_sd=year_sd) for _ in range(studies)], axis=0)
        print(f"{name}: coefficients {shares[0]:.1%}, λ {shares[1]:.1%} of {studies} studies")
