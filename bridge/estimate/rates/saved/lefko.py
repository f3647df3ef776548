"""lefko3's lists of rates: the fits of `modelsearch`, and the coefficients of `vrm_import`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bridge.errors import BridgeError
from bridge.estimate.rates.families import Family, family_named
from bridge.estimate.rates.rate import Rate
from bridge.estimate.rates.saved.parts import at, children, named, numbers
from bridge.estimate.rates.terms import INTERCEPT, label
from bridge.rdata.objects import RObject
from bridge.rdata.values import to_frame

# Our name for each rate, with its name in a lefkoMod and in a vrm_input.
_RATES = {
    "survival": ("survival", "surv"),
    "observation": ("observation", "obs"),
    "growth": ("size", "sizea"),
    "growth_b": ("sizeb", "sizeb"),
    "growth_c": ("sizec", "sizec"),
    "reproduction": ("repstatus", "repst"),
    "fecundity": ("fecundity", "fec"),
    "juvenile_survival": ("juv_survival", "jsurv"),
    "juvenile_observation": ("juv_observation", "jobs"),
    "juvenile_growth": ("juv_size", "jsizea"),
    "juvenile_growth_b": ("juv_sizeb", "jsizeb"),
    "juvenile_growth_c": ("juv_sizec", "jsizec"),
    "juvenile_reproduction": ("juv_reproduction", "jrepst"),
    "juvenile_maturation": ("juv_maturity", "jmatst"),
}


def _constant(name: str, value: float) -> Rate | None:
    """lefko3 writes 1 for a rate that is not modelled, and also for survival that is certain."""
    if value == 1 and not name.endswith("survival"):
        return None
    return None if "growth" in name else Rate(value)


def _modelled(rates: dict[str, Rate | None]) -> dict[str, Rate]:
    found = {name: rate for name, rate in rates.items() if rate}
    young = [name for name in found if name.startswith("juvenile")]
    if young == ["juvenile_survival"] and found[young[0]]._constant:
        del found[young[0]]
    return found


def from_models(models: RObject, read: Callable[[Any, str], Any]) -> dict[str, Rate]:
    found = {}
    for name, (own, _) in _RATES.items():
        model = at(models, f"{own}_model")
        if model is None or model.type in ("double", "integer"):
            found[name] = _constant(name, numbers(model)[0]) if model else None
        elif not (rate := read(model, f"{own}_model")):
            raise BridgeError(f"{own}_model is a {model.strings('class')[0]}, which is not read.")
        else:
            found[name] = rate
    return _modelled(found)


def from_coefficients(vrm: RObject) -> dict[str, Rate]:
    tables = {
        k.removesuffix("_frame"): to_frame(v) for k, v in children(vrm).items() if k != "st_frame"
    }
    main, spreads = tables.pop("vrm"), named(at(vrm, "st_frame"))
    kinds = dict(tables.pop("dist").to_numpy())
    names = main["main_effect_1"].replace("intercept", INTERCEPT)
    if "main_effect_2" in main:
        names = (names + ":" + main["main_effect_2"].fillna("")).str.removesuffix(":")

    def part(column: str) -> tuple[pd.Series, dict[str, pd.Series]]:
        coefficients = pd.Series(main[column].to_numpy(float), list(names))
        effects = {
            group: pd.Series(table[column].to_numpy(float), table.iloc[:, 0].map(label).to_list())
            for group, table in tables.items()
            if column in table
            and (table[column].any() or (group in ("year", "patch") and len(table) > 1))
        }
        return coefficients[(coefficients != 0) | (coefficients.index == INTERCEPT)], effects

    found: dict[str, Rate | None] = {}
    for name, (_, own) in _RATES.items():
        (coefficients, effects), kind = part(own), kinds[own]
        if kind in ("constant", "none"):
            found[name] = _constant(name, coefficients[INTERCEPT])
            continue
        base = family_named(kind.replace("binom", "binomial").removeprefix("truncated_")).base
        zero, zero_effects = part(f"{own}_zi") if f"{own}_zi" in main else (pd.Series(), {})
        family = Family(base, "trunc" in kind, bool(zero.any()) and Family(base).counts)
        rate = Rate(
            coefficients,
            family=family.name,
            link="inverse" if base == "gamma" else None,
            dispersion=spreads[own] if family.dispersion else None,
            zero=zero if family.inflated else None,
            random_effects=effects,
        )
        if family.inflated:
            rate._zero = Rate(zero, link="logit", random_effects=zero_effects)._mean
        found[name] = rate
    return _modelled(found)
