"""The packages' data sets and researchers' own files, against what R finds in them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bridge
from bridge.formats.registry import NoModels

pytestmark = pytest.mark.filterwarnings("error::bridge.errors.BridgeWarning")

# For each file and object, how to get each part in R as a list of matrices. The object is x.
ONE, LIST, RAGE = {"A": "list(x)"}, {"A": "x"}, {"U": "list(x$matU)", "F": "list(x$matF)"}
STRINGS = "lapply(strsplit(gsub('[][]', '', x$mat{}), ' '), function(v) by_row(as.numeric(v)))"
SLOTS = "lapply(unclass(attr(x, 'data'))$mat, attr, 'mat{}')"
MODELS = {
    **{(f"packages/{n}.rda", n): ONE for n in ("Tort", "coryphanthaA", "teasel", "whale")},
    **{(f"packages/{n}.rda", n): LIST for n in ("Pbear", "calathea", "hudsonia", "tortoise")},
    **{(f"packages/{n}.rda", n): RAGE for n in ("mpm1", "leslie_mpm1")},
    ("packages/monkeyflower.rda", "monkeyflower"): {"A": "lapply(asplit(x[4:19], 1), by_row)"},
    ("users/lefko_anthyllis.rda", "anthyllis"): {m: f"x${m}" for m in "AUF"},
    ("users/rdata_named_rds.RDS", "MPMs_preloaded"): {
        m: f"lapply(x, `[[`, '{m}mat')" for m in "AUF"
    },
    **{
        ("users/matrices_in_tibbles.RData", n): {"A": "x$matrix"} for n in ("mats_medes", "mats_pc")
    },
    ("users/matrices_in_tibbles.RData", "mats_m_old"): {
        "A": "lapply(x$matrix, function(t) t[[1]][[1]])"
    },
    **{
        ("users/flattened_and_lists.Rdata", name + suffix): parts
        for name in ("geocrinia", "spermophilus")
        for suffix, parts in (("", {m: STRINGS.format(m) for m in "AUFC"}), ("_mats", LIST))
    },
    **{
        ("users/two_databases.RData", name): {m: SLOTS.format(m) for m in "AUFC"}
        for name in ("comadreUse", "compadreUse")
    },
}
TABLES = ("aq.census", "aq.trans", "grizzly", "hudvrs", "test.census", "woodpecker")
ARRAYS = {"nematode": "x", "hudcorrs$corrin": "x$corrin", "hudcorrs$corrout": "x$corrout"}
PRELUDE = """
by_row <- function(v) matrix(v, sqrt(length(v)), byrow = TRUE)
open <- function(file, name) mget(load(file.path(commandArgs(TRUE), file)))[[name]]
words <- function(v) if (is.numeric(v)) sprintf("%.17g", as.double(v)) else as.character(v)
say <- function(v) cat(words(v), "\\n", sep = "\\t")
"""


def said(rscript, shared, lines):
    output = rscript(PRELUDE + "\n".join(lines), shared / "data")
    return (line.split("\t")[:-1] for line in output.splitlines())


def numbers(words):
    return [np.nan if word == "NA" else float(word) for word in words]


def test_models(shared, rscript):
    lines = [
        f"x <- open('{file}', '{name}'); "
        + "; ".join(f"say(unlist(lapply({code}, t)))" for code in parts.values())
        for (file, name), parts in MODELS.items()
    ]
    theirs = said(rscript, shared, lines)
    for (file, name), parts in MODELS.items():
        is_alone = sum(file == other for other, _ in MODELS) == 1
        stack = bridge.read(shared / "data" / file, object=None if is_alone else name)
        assert ("U" in stack.dataset) == ("U" in parts), name
        for part in parts:
            assert_array_equal(stack.dataset[part], numbers(next(theirs)), f"{part} of {name}")


def test_tables_and_arrays(shared, rscript):
    lines = [f"for (column in open('packages/{n}.rda', '{n}')) say(column)" for n in TABLES]
    for path, code in ARRAYS.items():
        name = path.partition("$")[0]
        lines.append(f"x <- open('packages/{name}.rda', '{name}'); say(t({code}))")
    theirs = said(rscript, shared, lines)
    for name in [*TABLES, *ARRAYS]:
        file = shared / "data" / "packages" / f"{name.partition('$')[0]}.rda"
        with pytest.raises(NoModels):
            bridge.read(file)
        if name in ARRAYS:
            assert_array_equal(
                bridge.read_r(file, object=name).values.ravel(), numbers(next(theirs))
            )
            continue
        for _, column in bridge.read_table(file).items():
            if pd.api.types.is_numeric_dtype(column) and column.dtype != "boolean":
                assert_array_equal(column.to_numpy(float, na_value=np.nan), numbers(next(theirs)))
            else:
                words = ["NA" if pd.isna(v) else str(v) for v in column]
                assert [w.upper() for w in words] == [w.upper() for w in next(theirs)]
