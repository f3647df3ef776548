"""Set up and run mpm-bridge with nothing but Python 3.11 or later.

    python3 tasks.py example    the main job on the bundled models
    python3 tasks.py test       the tests; further arguments go to pytest
    python3 tasks.py lint       ruff, mypy and the import rules
    python3 tasks.py docs       the manual, as a site in site/
    python3 tasks.py installs   the last commit, installed in each way and with each extra alone
    python3 tasks.py oldest     its tests, on the oldest dependencies that it allows

Each installs what it needs into .venv, beside this file.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
SCRIPTS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")


def run(program: str, *arguments: str) -> None:
    print(f"\n$ {program} {' '.join(arguments)}", flush=True)
    if status := subprocess.call([SCRIPTS / program, *arguments], cwd=ROOT):
        sys.exit(status)


def install(target: str, *tools: str) -> None:
    if not SCRIPTS.exists():
        venv.create(SCRIPTS.parent, with_pip=True)
    run("python", "-m", "pip", "install", "--quiet", "--editable", target, *tools)


def example() -> None:
    install(".")
    (ROOT / "build").mkdir(exist_ok=True)
    run("mpm-bridge", "info", "bridge/examples/published.RData")
    run("mpm-bridge", "convert", "bridge/examples/published.RData", "build/published.nc")
    run("mpm-bridge", "summary", "build/published.nc")


def test() -> None:
    install(".[test]")
    run("pytest", "--numprocesses=auto", *sys.argv[2:])


def lint() -> None:
    install(".[test,lint]")
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("mypy")
    run("lint-imports")


def docs() -> None:
    install(".[docs]")
    run("mkdocs", "build", "--strict")


def installs(*options: str) -> None:
    install(".", "uv")
    run("python", "tests/release/installs.py", *options, *sys.argv[2:])


def oldest() -> None:
    installs("--oldest", "--")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (example, test, lint, docs, installs, oldest)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]]()
