"""Researchers' own files, against R's reading of them."""

import json

import numpy as np
import pytest

import bridge


def numbers(rscript, code, path, packages=()):
    start = "f <- commandArgs(TRUE); show <- function(m) cat(sprintf('%.17g', t(m)), '')\n"
    printed = rscript(start + code, path, packages=packages)
    return np.array(printed.replace("NA", "nan").split(), float)


@pytest.mark.parametrize(
    ("name", "part", "code"),
    [
        ("bare_matrix.csv", "A", "show(read.csv(f, header = FALSE))"),
        ("labelled_matrix.csv", "A", "show(read.csv(f, row.names = 1))"),
        ("matlab_strings.txt", "A", "for (m in read.delim(f)$Mx) show(popdemo::Matlab2R(m))"),
        ("matlab_strings.txt", "U", "for (m in read.delim(f)$Tmx) show(popdemo::Matlab2R(m))"),
        (
            "ramas_metapop.mp",
            "A",
            "at <- grep('of stage matrix', readLines(f), useBytes = TRUE)\n"
            "show(read.table(f, skip = at + 4, nrows = 4))",
        ),
    ],
)
def test_matrices(shared, rscript, name, part, code):
    path = shared / "data" / "users" / name
    expected = numbers(rscript, code, path, ["popdemo"] * ("popdemo" in code))
    # R's parser of decimals can be off in the last bit.
    np.testing.assert_allclose(bridge.read(path).dataset[part], expected, rtol=3e-16)


@pytest.mark.parametrize("name", ["census_two_years.csv", "census_wide.csv"])
def test_censuses(shared, rscript, name):
    path = shared / "data" / "users" / name
    code = """
    x <- read.csv(commandArgs(TRUE), strip.white = TRUE, na.strings = c("", "NA"))
    cell <- function(v) ifelse(is.na(v), "null", if (is.numeric(v)) v else dQuote(v, FALSE))
    columns <- sapply(x, function(v) toString(cell(v)))
    cat("{", toString(sprintf('"%s": [%s]', names(x), columns)), "}")
    """
    table = bridge.read_table(path)
    found = table.astype(object).where(table.notna(), None).to_dict("list")
    assert found == json.loads(rscript(code, path))
