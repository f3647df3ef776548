"""Leaving the answer of a job as JSON."""

import json
from pathlib import Path
from typing import Any


def dump(value: Any, result: Path) -> None:
    from bridge.formats.common.writing import to_plain

    result.write_text(json.dumps(to_plain(value), allow_nan=False), "ascii")
