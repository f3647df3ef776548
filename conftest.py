"""Fixtures for every test folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Not an address: bridge.fetch refuses it before connecting, so no test can reach the real site.
os.environ["MPM_BRIDGE_BASE_URL"] = "no downloads in tests"
os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def _close_figures():
    """pyplot keeps every figure that an example opens, and warns at twenty."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _kernel_anew():
    """Small calls add up to loading the kernel, but no test's last digits may depend on another."""
    if choice := sys.modules.get("bridge.stats.numerics.kernel.choice"):
        choice._cells_so_far = 0


@pytest.fixture(scope="session")
def shared():
    """The folder of real databases, which may not be redistributed with the project."""
    folder = os.environ.get("MPM_BRIDGE_SHARED")
    if not folder or not Path(folder, "data").is_dir():
        pytest.skip("MPM_BRIDGE_SHARED does not point to the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def release(shared):
    """release("COMPADRE_v.6.23.5.0") is that Stack, read once."""
    from functools import cache

    import bridge

    return cache(lambda name: bridge.read(shared / "data" / "releases" / f"{name}.RData"))


@pytest.fixture(scope="session")
def rscript():
    """rscript(code, *arguments, packages=[...]) runs R and returns what it printed."""
    program = shutil.which("Rscript")
    if program is None:
        pytest.skip("R is not installed")

    def run(code, *arguments, packages=()):
        check = "".join(
            f'if (!nzchar(system.file(package = "{name}"))) quit(status = 77)\n'
            for name in packages
        )
        done = subprocess.run(
            [program, "-", *map(str, arguments)],
            input=check + code + "\n",
            capture_output=True,
            encoding="utf-8",
            errors="backslashreplace",  # outside a UTF-8 locale, R's warnings are not UTF-8
            check=False,
        )
        if done.returncode == 77:
            pytest.skip(f"needs the R packages {', '.join(packages)}")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(autouse=True, scope="session")
def _doctest_names(doctest_namespace):
    import numpy as np

    import bridge

    doctest_namespace.update(np=np, bridge=bridge, model=bridge.model)


def pytest_terminal_summary(terminalreporter):
    """Say which comparison with the R packages this run made."""
    ways = {
        value
        for report in terminalreporter.stats.get("passed", [])
        for name, value in report.user_properties
        if name == "compared_with_r"
    }
    if ways:
        live = "and live" if "live" in ways else "only; live R was not run"
        terminalreporter.write_line(f"Compared with the R packages: recorded results {live}.")
