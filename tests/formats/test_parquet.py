from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import bridge
from bridge.stack.stack import assemble


def test_decimals_are_numbers():
    stack = bridge.read(Path(__file__).parent / "files" / "decimal.parquet")
    assert bridge.growth_rate(stack).item() == pytest.approx(1.93408, abs=5e-6)


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.decimal128(38, 18))])
def test_decimals_become_the_nearest_doubles(tmp_path, dtype):
    digits = ["0.3", "1.1", "0.000000000000000007", "123456.789"]
    column = pd.Series([*map(Decimal, digits), None], dtype=dtype)
    pd.DataFrame({"size": column, "tag": Decimal(2**60 + 1)}).to_parquet(tmp_path / "t.parquet")
    table = bridge.read_table(tmp_path / "t.parquet")
    assert table["size"].dtype == float
    assert table["size"].dropna().tolist() == [*map(float, digits)]
    assert table["tag"].tolist() == [2**60 + 1] * 5


@pytest.mark.parametrize("name", ["m.parquet", "m.csv"])
def test_a_long_table_keeps_the_stage_classes(tmp_path, name):
    classes = ["prop", "active", "active", None, "dorm"]
    stack = assemble(
        {"A": [0.1, 2, 0.5, 0.6, *[0.2] * 9], "n_stages": [2, 3]},
        stage_table=pd.DataFrame({"MatrixClassOrganized": classes}),
    )
    bridge.write(stack, tmp_path / name, layout="long")
    bridge.write(bridge.read_table(tmp_path / name)[::-1], tmp_path / f"turned_{name}")
    for file, order in ((name, [0, 1]), (f"turned_{name}", [1, 0])):
        back = bridge.read(tmp_path / file)[order]
        kept = back.stage_table["MatrixClassOrganized"]
        assert kept.fillna("").tolist() == [each or "" for each in classes]
        assert "MatrixClassOrganized" not in back.metadata
