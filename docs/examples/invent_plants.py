"""Write plants.csv, an invented census of a declining perennial: python invent_plants.py"""

from pathlib import Path

import numpy as np
import pandas as pd

STAGES = ["seedling", "small", "large"]
# Rows are fates and columns stages, in an average year.
U = np.array([[0, 0, 0], [0.35, 0.55, 0.12], [0, 0.2, 0.76]])
FRUITS = [0, 0.5, 4]
SEEDLINGS_PER_FRUIT = 0.11
# By year: the factors on deaths and on seedlings.
YEARS = {2019: (1, 1), 2020: (0.7, 1.5), 2021: (1.5, 0.4), 2022: (0.8, 1.3), 2023: (1, 0.8)}


def census(rng: np.random.Generator) -> pd.DataFrame:
    alive = dict(enumerate([0] * 40 + [1] * 70 + [2] * 70, start=1))
    tags, rows = len(alive), []
    for year in [*YEARS, max(YEARS) + 1]:
        fruits = {tag: rng.poisson(FRUITS[stage]) for tag, stage in alive.items()}
        rows += [(tag, year, STAGES[stage], fruits[tag]) for tag, stage in alive.items()]
        if year not in YEARS:
            break
        harshness, seedlings = YEARS[year]
        deaths = harshness * (1 - U.sum(axis=0))
        chances = np.vstack([U / U.sum(axis=0) * (1 - deaths), deaths])
        fates = {tag: rng.choice(4, p=chances[:, stage]) for tag, stage in alive.items()}
        rows += [(tag, year + 1, "dead", 0) for tag, fate in fates.items() if fate == 3]
        alive = {tag: fate for tag, fate in fates.items() if fate < 3}
        for _ in range(rng.poisson(seedlings * SEEDLINGS_PER_FRUIT * sum(fruits.values()))):
            tags += 1
            alive[tags] = 0
    return pd.DataFrame(rows, columns=["tag", "year", "stage", "fruits"])


if __name__ == "__main__":
    table = census(np.random.default_rng(1)).sort_values(["tag", "year"])
    table.to_csv(Path(__file__).with_name("plants.csv"), index=False, lineterminator="\n")
