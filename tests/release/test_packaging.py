"""What a wheel and a source archive would hold. `python3 tasks.py installs` tries real ones."""

import re
from pathlib import Path

import pytest

import bridge

ROOT = Path(__file__).parents[2]


def packed(kind):
    module = pytest.importorskip(f"hatchling.builders.{kind}")
    builder = getattr(module, f"{kind.title()}Builder")(str(ROOT))
    return {Path(file.distribution_path).as_posix() for file in builder.recurse_included_files()}


def files(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file())
    return {path.relative_to(ROOT).as_posix() for path in paths if "__pycache__" not in path.parts}


def test_the_wheel_has_the_package_and_the_schemas_and_nothing_else():
    wheel = packed("wheel")
    assert wheel == files("bridge") | {f"bridge/{name}" for name in files("schemas")}
    needed = {"py.typed", "__init__.pyi", "examples/published.RData", "crosscheck/r/serve.R"}
    needed |= {f"crosscheck/{name}" for name in ("audit/record.R", "equivalents/eigen.toml")}
    assert {f"bridge/{name}" for name in (*needed, "schemas/models.schema.json")} <= wheel


def test_the_source_archive_can_be_built_and_tested():
    needed = files("bridge", "schemas", "r_compat/mpmbridge", "r_compat/recorded", "tests/release")
    assert needed | {"CITATION.cff", "LICENSE", "conftest.py", "tasks.py"} <= packed("sdist")


def test_the_citation_names_this_version():
    stated = re.search(r"^version: (.+)$", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    assert stated[1] == bridge.__version__
