"""Writes orchids.csv: an invented census, in which last year's size matters too."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

rng = np.random.default_rng(3)
size = before = rng.integers(1, 9, 220)
tags, rows = np.arange(len(size)), []
for year in range(2018, 2025):
    seedlings = rng.poisson(np.exp(-3.2 + 0.25 * size))
    rows.append(pd.DataFrame({"tag": tags, "year": year, "leaves": size, "seedlings": seedlings}))
    lives = rng.random(len(size)) < expit(0.6 - 0.1 * size + 0.5 * before)
    mean = np.exp(0.25 + 0.3 * np.log(size) + 0.55 * np.log(before))
    grown = np.zeros_like(size)
    while (none := grown == 0).any():
        grown[none] = rng.poisson(mean[none])
    new = np.ones(seedlings.sum(), int)
    tags = np.append(tags[lives], max(row["tag"].max() for row in rows) + new.cumsum())
    size, before = np.append(grown[lives], new), np.append(size[lives], new)
pd.concat(rows).to_csv(Path(__file__).with_name("orchids.csv"), index=False, lineterminator="\n")
