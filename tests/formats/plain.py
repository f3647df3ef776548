"""Models and helpers for the tests of the plain formats."""

import warnings
from contextlib import contextmanager

import numpy as np
import openpyxl

import bridge

U = np.array([[0, 0, 0], [0.25, 0.5, 0], [0, 0.125, 0.9]])
F = np.array([[0, 1.5, 12.25], [0, 0, 0], [0, 0, 0]])
A = U + F
STAGES = ["seed", "young plant", "adult"]
STACK = bridge.Stack(
    [
        bridge.model(U=U, F=F, stages=STAGES, projection_interval=0.5),
        bridge.model(A=[[0.1 + 0.2, np.nan], [5e-324, np.inf]]),
        bridge.model(U=[[0.5]], stages=["桜"]),
    ],
    metadata={"site": ["north, ridge", "Río", None], "year": [2020, 2020, 2021]},
)


def saved(folder, content, name="file"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def names(stack):
    return stack.dataset["stage_name"].values.tolist()


def assert_matrix(model, expected, name="A"):
    np.testing.assert_array_equal(model[name].values, expected)


def assert_same_models(found, expected):
    assert list(found.dataset) == list(expected.dataset)
    for name in expected.dataset:
        np.testing.assert_array_equal(found.dataset[name], expected.dataset[name], name)


@contextmanager
def no_warning():
    with warnings.catch_warnings(action="error", category=bridge.BridgeWarning):
        yield


# The lines of a RAMAS Metapop file that we read, with two types of stage matrix.
RAMAS = (
    b"Metapopulation input file (5.1) map=\xff\r\n"
    + "\r\n".join(
        [
            *["", "", "", "", "", "100", "50", "TRUE", "2 FALSE", "6", "months"],
            "2 type(s) of stage matrix",
            *["wet", "1.0", "1.0", "0", "0.1 4.0 ", "0.5 0.9 "],
            *["dry", "1.0", "0.5", "0", "0.0 2.0 ", "0.25 0.8 "],
            *["1 type(s) of st.dev. matrix", "default", "0 1", "0.1 0.1"],
            *["Constraints Matrix", "1.0 0.25", "1.0 1.0", "10 20"],
            *["young", "1.0", "FALSE", "TRUE", "1.0", "adult", "1.0", "FALSE", "TRUE", "1.0"],
            *["0 (pop mgmnt)", "-End of file-"],
        ]
    ).encode()
)
