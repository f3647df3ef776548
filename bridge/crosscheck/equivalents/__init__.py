"""Our call for each function of the R packages, in words."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def load() -> dict[str, str]:
    """By names such as "popbio::lambda". Two files may speak of different uses of one function."""
    found: dict[str, str] = {}
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        for name, call in tomllib.loads(path.read_text(encoding="utf-8")).items():
            found[name] = f"{found[name].rstrip('.')}. {call}" if name in found else call
    return found
