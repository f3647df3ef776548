"""Signs that a square matrix, which nothing calls a model, is something else."""

import re

import numpy as np

from bridge import limits
from bridge.formats.r.matrices import sides, square
from bridge.rdata.objects import RObject
from bridge.rdata.values import is_frame

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_OTHER_QUANTITY = re.compile(
    r"sens(itivit(y|ies)|mats?)?|elas(t|ticit(y|ies)|mats?)?|corr?(s|mat|elations?)?"
    r"|v?cov(mat|ariances?)?|hessian|fundamental|eigenvectors|distances?"
)
_SPREADS = ("var", "variance", "sd", "cv", "matsd", "vectors")
_PART = re.compile(
    r"^[FR]$|mat_?[UFCR](?![a-z])|(?<![A-Za-z])[UFCR]_?mat"
    r"|(?i:^(mat)?[._]?(fec(undity)?|fert(ility)?|repro(duction)?|surv(ival)?)[._]?(mat(rix)?)?$)"
)
_FROM, _TO = ("from", "from_stage", "stage"), ("to", "to_stage", "fate")


def refusal_of_name(name: str) -> str | None:
    words = (word.lower() for word in _WORDS.findall(name))
    if name.lower() in _SPREADS or any(map(_OTHER_QUANTITY.fullmatch, words)):
        return f"the name {name!r} suggests another quantity"
    return None


def names_a_part(name: str) -> bool:
    """Whether a name such as Fmat, fecundity or matU_2001 is that of less than a whole A."""
    return bool(_PART.search(name))


def is_transposed(matrix: RObject) -> bool:
    """Whether the titles of the dimnames say that individuals come from the rows."""
    names = matrix.attributes.get("dimnames") or matrix.attributes.get("Dimnames")
    titles = [(title or "").lower() for title in names.strings("names")] if names else []
    return len(titles) == 2 and titles[0] in _FROM and titles[1] in _TO


def examine(matrix: RObject) -> tuple[str | None, str | None]:
    """A reason not to take a matrix unless asked for it, and a reason to warn."""
    n, cells = square(matrix, "The matrix", limits.limit("expansion"))
    a = cells.reshape(n, n, order="F")
    with np.errstate(all="ignore"):
        negative, diagonal = (a < 0).any(), set(a.diagonal().tolist())
        symmetric = (a == a.T).all() and np.count_nonzero(a) > np.count_nonzero(a.diagonal())
        if symmetric and diagonal == {1} and (n > 2 or negative):
            return "it looks like correlations", None
        if symmetric and diagonal == {0} and n > 2 and np.count_nonzero(a) == n * n - n:
            return "it looks like distances", None
        rank_one = np.allclose(a * a[0, 0], np.outer(a[:, 0], a[0]), 1e-10, 0) if a.all() else False
        signs = {
            "has negative entries": negative,
            "is symmetric": n > 2 and symmetric,
            "sums to 1, as elasticities do": n > 1 and abs(a.sum() - 1) < 1e-12,
            "has rank one, as sensitivities do": n > 1 and rank_one,
            "has nothing below its first row, as F does": n > 1 and a.any() and not a[1:].any(),
            "holds whole numbers, as counts do": (a % 1 == 0).all() and (a[1:] > 1).any(),
        }
        are_rates = not negative and not (a[1:] > 1).any()
    rows, columns = sides(matrix)
    if is_frame(matrix) and columns and not (are_rates or (rows and _alike(rows, columns))):
        return "it looks like an ordinary table that happens to be square", None
    if rows and columns:
        signs["has other names on its rows than on its columns"] = not _alike(rows, columns)
    elif is_frame(matrix):
        signs["is a data frame without stage names on its rows"] = bool(columns)
    return None, next((sign for sign, shown in signs.items() if shown), None)


def _alike(rows: list[str | None], columns: list[str | None]) -> bool:
    """The same names, but for what read.csv does to those of columns."""
    bare = [{re.sub(r"^X|[\W_]", "", name or "") for name in side} for side in (rows, columns)]
    return bare[0] == bare[1]
