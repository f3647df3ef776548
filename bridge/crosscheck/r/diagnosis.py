"""What is installed of R and the routes to it."""

import platform
from contextlib import closing
from importlib import metadata
from importlib.util import find_spec

from bridge._version import __version__
from bridge.crosscheck import table
from bridge.crosscheck.r.releases import for_versions
from bridge.crosscheck.r.rprocess import ROUTES, RProcess, RUnavailable, find_rscript, rpy2_command

_MISSING = "not installed"


def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return _MISSING


def _rpy2_advice(r_version: str) -> str:
    """The distribution named rpy2 pins the two that the extras install."""
    first = "" if _installed("rpy2") == _MISSING else "run: pip uninstall rpy2\nThen "
    return f"{first}run in the mpm-bridge folder: {rpy2_command(r_version)}"


def diagnose() -> tuple[dict[str, str], list[str], bool]:
    """What was found, what to do, and whether the whole cross-check can run."""
    found = {"mpm-bridge": __version__, "Python": platform.python_version()}
    found |= {n: _installed(n) for n in ("python-flint", "rpy2-rinterface", "rpy2-robjects")}
    has_flint = found["python-flint"] != _MISSING
    advice = [] if has_flint else ["For the recomputation, run: pip install python-flint"]
    try:
        found["Rscript"] = find_rscript()
    except RUnavailable as error:
        return {**found, "R": "not found"}, [*advice, str(error)], False

    rows = table.table()
    needed = sorted({name for row in rows for name in row.packages})
    functions = sorted({name for row in rows for name in row.functions})
    working = {}
    for route in ROUTES:
        try:
            with closing(RProcess(route, [*needed, "Rcompadre"], functions)) as r:
                working[route] = r
            found[f"Route {route}"] = f"works, with R {r.versions['R']}"
        except RUnavailable as error:
            found[f"Route {route}"] = str(error).partition(" For R ")[0]  # the advice follows
    if not working:
        return found, [*advice, "R does not start. Try Rscript by itself, or reinstall R."], False

    r = next(iter(working.values()))
    found |= {name: r.versions.get(name, _MISSING) for name in (*needed, "Rcompadre")}
    if missing := [name for name in needed if name not in r.versions]:
        advice.append(f"In R, run: install.packages(c({', '.join(map(repr, missing))}))")
    elif left_out := for_versions(rows, r.versions, r.absent)[1]:
        reasons = "; ".join(dict.fromkeys(left_out.values()))
        advice.append(f"{reasons}. To check those too, install a newer release.")
    if "Rcompadre" not in r.versions:
        advice.append("Only to use databases in R, run there: install.packages('Rcompadre')")
    if "rpy2" not in working or find_spec("rpy2.robjects") is None:
        advice.append(f"Only to_r and from_r need rpy2. For them, {_rpy2_advice(r.versions['R'])}")
    return found, advice, has_flint and not missing
