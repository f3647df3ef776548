"""The judge's verdicts, and that each door gives the same."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import bridge
from bridge.rdata.building import from_python
from bridge.rdata.writer import serialize
from bridge.stack.judge import Named, judge
from tests.formats.plain import STAGES, A, F, U, saved, workbook

S, E = (np.asarray(f(A)) for f in (bridge.sensitivity, bridge.elasticity))
LOW = np.array([[0, 0.25, 0.1], [0.25, 0.5, 0], [0, 0.125, 0.8]])  # could be a U
MOVES = np.array([[0.8, 0.1, 0.1], [0.1, 0.7, 0.2], [0.1, 0.2, 0.7]])


def outcome(matrices):
    """The parts of each model, as letters, with - for what is passed over."""
    models = {}
    for verdict in judge([Named(name, a) for name, a in matrices.items()]):
        models[verdict.model] = models.get(verdict.model, "") + (
            "-" if verdict.passed else verdict.part
        )
    return " ".join(models.values())


@pytest.mark.parametrize(
    ("matrices", "expected"),
    [
        ({"Uwet": U, "Fwet": F, "Udry": U / 2, "Fdry": F}, "UF UF"),
        ({"wetU": U, "wetF": F}, "UF"),
        ({"Anewt": A, "Unewt": U, "Fnewt": F}, "AUF"),
        ({"wet/P": U, "wet/F": F, "dry/P": U / 2, "dry/F": F}, "UF UF"),
        ({"survival_2020": U, "fecundity_2020": F}, "UF"),
        ({"matU_2001": U, "matF_2002": F}, "U -"),
        ({"Tmx_all": U}, "U"),
        ({"Tmat": A}, "A"),
        ({"Tall": LOW, "Fall": A}, "A A"),
        ({"Upland": LOW, "Fen": A, "Alpine": 2 * A}, "A A A"),
        ({"A": A, "B": 2 * A, "C": 3 * A, "F": LOW}, "A A A A"),
        ({"C": A, "T": LOW}, "A A"),
        ({"baseline": A, "low survival": LOW, "high fecundity": A + F}, "A A A"),
        ({"NE": A, "SE": 2 * A}, "A A"),
        ({"mean": A, "SE": A / 10}, "A -"),
        ({"Silene var. exscapa": A, "with dispersal": 2 * A, "initial": 3 * A}, "A A A"),
        ({"east": A, "dispersal": MOVES}, "A -"),
        ({"x": S.round(2), "y": A, "z": (100 * E).round(1)}, "- A -"),
        ({"Sensitivity/1": A, "Sensitivity/2": S}, "A -"),
        ({"x": U, "y": F, "z": A}, "- - A"),
        ({"x": A, "y": A}, "A A"),
    ],
)
def test_names_and_neighbours(matrices, expected):
    assert outcome(matrices) == expected


def said(read):
    with warnings.catch_warnings(record=True, action="always") as caught:
        values = read()["A"].to_numpy()
    return values, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("values", "sign"),
    [
        (A, ""),
        (A.T, "looks transposed"),
        (S, "as sensitivities do"),
        (E, "as elasticities do"),
        (F, "as F does"),
        ((U * 80).round(), "numbers of individuals"),
        (np.array([[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]]), "correlations"),
    ],
)
def test_a_lone_matrix_is_read_with_the_same_doubt_through_each_door(tmp_path, values, sign):
    table = pd.DataFrame(values, STAGES, STAGES)
    savemat(tmp_path / "m.mat", {"x": values})
    paths = [
        saved(tmp_path, table.to_csv()),
        workbook(tmp_path, s=values.tolist()),
        saved(tmp_path, serialize(from_python(values)), "m.rds"),
        tmp_path / "m.mat",
    ]
    for read in [lambda: bridge.model(table), *(lambda p=p: bridge.read(p)[0] for p in paths)]:
        found, message = said(read)
        np.testing.assert_allclose(found, values)
        assert sign in message if sign else not message
