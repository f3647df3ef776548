"""Invented inputs for the recipes of "Coming from R", under the names that the page gives them."""

import numpy as np
import pandas as pd

import bridge

STAGES = ["seed", "small", "large", "dormant"]
U = np.array([[0.1, 0, 0, 0], [0.5, 0.2, 0.1, 0.1], [0, 0.4, 0.5, 0.3], [0, 0.1, 0.15, 0.2]])
F = np.array([[0, 0.4, 2.5, 0], [0, 0, 0.3, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
A = U + F
LESLIE = np.array([[0, 0.5, 2, 1], [0.6, 0, 0, 0], [0, 0.7, 0, 0], [0, 0, 0.4, 0]])
_YEARS = [(1, 1), (0.8, 0.2), (0.9, 0.6)]
_FATES = {"small": ["small", "small", "large", "dead"], "large": ["large"] * 3 + ["small", "dead"]}
_STEPS = [(stage, fate) for stage, fates in _FATES.items() for fate in fates] * 8

# What both languages get. Positions differ between them, so they are not here.
SHARED = {
    "A": A,
    "U": U,
    "F": F,
    "L": LESLIE,
    "Us": [U * survival for survival, _ in _YEARS],
    "Fs": [F * fecundity for _, fecundity in _YEARS],
    "x": np.array([40.0, 10, 25, 5]),
    "n0": np.array([40.0, 10, 25, 5]),
    "posU": (U > 0) | np.eye(4, k=1, dtype=bool),
    "prob": np.array([0.2, 0.5, 0.3]),
    "sumweight": np.array([0.1, 0.5, 1, 1]),
    "lx": np.array([1, 0.6, 0.45, 0.2, 0.05, 0.005]),
    "mx": np.array([0, 0.5, 2, 2.5, 1, 0.4]),
    "px": np.array([0.6, 0.75, 0.4, 0.25, 0.1]),
    "hx": np.array([0.5, 0.3, 0.9, 1.4, 2.3]),
    "p": np.array([0.1, 0.6, 0.3]),
    "prange": np.array([-0.1, 0, 0.2]),
    "lambdarange": np.array([1.3, 1.5]),
    "counts": np.array([120.0, 96, 110, 84, 90, 71, 88, 93, 70, 66, 75]),
    "series": np.array([[40.0, 10], [21, 22], [50, 19], [45, 31], [70, 38]]),
    "started": np.array([30, 45, 20, 60, 38, 25]),
    "survived": np.array([6, 27, 9, 14, 25, 8]),
    "from_stage": [stage for stage, _ in _STEPS],
    "to_stage": [fate for _, fate in _STEPS],
    "born": np.array([(stage == "large") * (i % 3) for i, (stage, _) in enumerate(_STEPS)]),
    "stage_names": STAGES,
}

R_PRELUDE = """
As <- Map(`+`, Us, Fs)
Z <- 0 * U
d <- c(0, 0, 1, 0)
e <- c(0, 1, 0, 0)
kinds <- c("prop", "active", "active", "active")
parents <- c(FALSE, TRUE, TRUE, FALSE)
rates <- data.frame(rate = "a", year = 1:6, start = started, surv = survived)
classes <- c("small", "large")
steps <- data.frame(
  stage = ordered(from_stage, classes), fate = ordered(to_stage, c(classes, "dead")), small = born
)
described <- function(first) data.frame(
  MatrixClassOrganized = c(first, "active", "active", "dorm"), MatrixClassAuthor = stage_names
)
db <- Rcompadre::cdb_build_cdb(
  mat_u = Us, mat_f = Fs, stages = lapply(c("prop", "prop", "active"), described),
  metadata = data.frame(
    SpeciesAuthor = c("a", "a", "b"), SpeciesAccepted = c("a", "a", "b"), MatrixPopulation = "p",
    Authors = c("x", "x", "y"), Journal = "j", YearPublication = "2000", DOI_ISBN = "d",
    MatrixDimension = 4, MatrixComposite = "Individual", Lat = 1, Lon = 1, SurvivalIssue = 0.9
  )
)
mats <- db@data$mat
frame <- lefko3::sf_create(1:4, stage_names, immstatus = c(1, 0, 0, 0), matstatus = c(0, 1, 1, 1))
lefko <- function(A) lefko3::create_lM(A, frame, entrystage = 1, yearorder = seq_along(A))
draws <- function(count, f) do.call(rbind, lapply(seq_len(count), function(i) c(f())))
"""


def names() -> dict:
    """What a recipe can refer to."""
    years = [bridge.model(U=U * s, F=F * f, stages=STAGES) for s, f in _YEARS]
    species = ["a", "a", "b"]
    metadata = {"SpeciesAuthor": species, "SpeciesAccepted": species, "MatrixPopulation": ["p"] * 3}
    metadata |= {"Authors": ["x", "x", "y"], "Journal": ["j"] * 3, "YearPublication": ["2000"] * 3}
    classes = [[first, "active", "active", "dorm"] for first in ("prop", "prop", "active")]
    db = bridge.build_database(years, metadata=metadata, stage_classes=classes)
    steps = {"stage": SHARED["from_stage"], "fate": SHARED["to_stage"], "column": SHARED["born"]}
    return {
        **SHARED,
        **dict.fromkeys(("stack", "db", "models", "treatments"), db),
        "bridge": bridge,
        "np": np,
        "m": bridge.model(U=U, F=F),
        "matrices": [year["A"].values for year in years],
        "table": pd.DataFrame(steps),
        "rate": ["a"] * 6,
        "d": 2,
        "e": 1,
        "i": 1,
    }
