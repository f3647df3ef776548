from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bridge.errors import BridgeError
from bridge.rdata.building import from_python
from bridge.rdata.objects import RObject
from bridge.rdata.reader import unserialize
from bridge.rdata.values import to_array, to_python, to_series
from bridge.rdata.writer import serialize

FILES = Path(__file__).parents[2] / "r_compat" / "fixtures" / "r_files"


def carried(value):
    return unserialize(serialize(from_python(value)))


def test_r_reads_back_what_it_wrote(rscript, tmp_path):
    for name in ("gzip.rds", "s4.rds"):
        (tmp_path / name).write_bytes(serialize(unserialize((FILES / name).read_bytes())))
    code = """
    for (name in c("gzip.rds", "s4.rds")) {
      both <- lapply(file.path(commandArgs(TRUE), name), readRDS)
      if (is.list(both[[1]])) both <- lapply(both, function(x) x[names(x) != "unmarked"])
      cat(identical(both[[1]], both[[2]], single.NA = FALSE), "")
    }
    """
    assert rscript(code, FILES, tmp_path).split() == ["TRUE", "TRUE"]


def test_r_indexes_arrays_as_python_does(rscript, tmp_path):
    (tmp_path / "x").write_bytes(serialize(from_python({"a": np.arange(24).reshape(2, 3, 4)})))
    code = "a <- readRDS(commandArgs(TRUE))$a; cat(a[2, 1, 3], dim(a))"
    assert rscript(code, tmp_path / "x") == "14 2 3 4"


def test_nan_payloads_survive():
    bits = [0x7FF00000000007A2, 0x7FF80000000007A2, 0xFFF8000000000001, 1 << 63]
    values = np.array(bits, np.uint64).view(np.float64)
    assert to_array(carried(values)).view(np.uint64).tolist() == bits


@pytest.mark.parametrize(
    "value", [None, True, 3, 2.5, "λ", ["NA", None, ""], [1, "a"], {"a": {"b": None}}]
)
def test_plain_values_survive(value):
    assert repr(to_python(carried(value))) == repr(value)


def test_every_column_type_survives():
    table = to_python(unserialize((FILES / "gzip.rds").read_bytes()))["table"]
    pd.testing.assert_frame_equal(to_python(carried(table)), table)
    pd.testing.assert_series_equal(
        to_series(carried(table["factor"])), table["factor"].rename(None)
    )


def test_repeated_and_blank_names_lose_no_values():
    named = RObject("integer", np.arange(3), {"names": RObject("character", ["a", "a", ""])})
    assert to_python(named) == {"a": 0, "a.2": 1, "3": 2}


@pytest.mark.parametrize("value", ["a\0b", "\ud800", 2**60, {1, 2}, RObject("closure")])
def test_what_r_cannot_hold_is_refused(value):
    with pytest.raises(BridgeError):
        serialize(from_python(value))
