"""Install the last commit as users do, in new environments outside the checkout. Needs uv and git.

    installs.py [--python 3.13] [NAME ...]   plain, git, all or an extra; by default each of them
    installs.py --oldest [-- PYTEST ARGUMENTS]   the tests, on the lower bounds of pyproject.toml

Everything runs under an ASCII locale.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = re.findall(r"\w+", PROJECT["optional-dependencies"]["all"][0].partition("[")[2])
ENVIRONMENT = {
    "LC_ALL": "C",
    "PYTHONUTF8": "0",
    "PYTHONCOERCECLOCALE": "0",
    "no_proxy": "127.0.0.1",
}


def run(*command, cwd):
    subprocess.run(list(map(str, command)), cwd=cwd, env=os.environ | ENVIRONMENT, check=True)


def uv(*arguments, cwd):
    run(sys.executable, "-m", "uv", "--quiet", *arguments, cwd=cwd)


def environment(folder, python, *requirements):
    """The Python of a new environment in a new folder."""
    folder.mkdir()
    uv("venv", "--python", python, "env", cwd=folder)
    uv("pip", "install", "--python", "env", *requirements, cwd=folder)
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"


def for_this_r(extras):
    """The extras as one requirement's, with the rpy2 that the installed R can load."""
    old = "r" in extras or "all" in extras
    old = old and subprocess.run(["Rscript", "-e", "q(status = getRversion() < '4.5')"]).returncode
    return ",".join([*extras, "old-r"] if old else extras)


def installs(clone, python, names, extras):
    uv("build", cwd=clone)  # the source archive, and the wheel from that
    (wheel,) = (clone / "dist").glob("*.whl")
    ways = {"plain": (wheel, ["plain"]), "git": (f"git+{clone.as_uri()}", ["plain"])}
    ways |= {extra: (f"{wheel}[{for_this_r([extra])}]", [extra]) for extra in extras}
    everything = for_this_r(["all"] if extras == EXTRAS else extras)
    ways["all"] = f"mpm-bridge[{everything}] @ git+{clone.as_uri()}", ["plain", *extras]
    failed = []
    for name in names or ways:
        (requirement, checks), folder = ways[name], clone.with_name(f"{name} install")
        try:
            program = environment(folder, python, requirement)
            run(program, "-s", "-P", Path(__file__).with_name("smoke.py"), *checks, cwd=folder)
        except subprocess.CalledProcessError:
            failed.append(name)
        print(f"{name}: {'FAILED' if name in failed else 'works'}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
    return bool(failed)


def oldest(clone, python, arguments, extras):
    declared = [*PROJECT["dependencies"]]
    declared += [item for extra in extras for item in PROJECT["optional-dependencies"][extra]]
    bounds = [re.sub(r">=([\w.]+).*", r"==\1", item) for item in declared]
    print(*bounds, flush=True)
    program = environment(clone.with_name("oldest"), python, *bounds, "-e", f"{clone}[test,docs]")
    run(program, "-m", "pytest", *arguments, cwd=clone)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--oldest", action="store_true")
    parser.add_argument("rest", nargs="*")
    given = parser.parse_args()
    extras = [extra for extra in EXTRAS if extra != "r" or shutil.which("R")]
    if extras != EXTRAS:
        print("The r extra is left out, since R is not installed.")
    if unknown := not given.oldest and set(given.rest) - {"plain", "git", "all", *extras}:
        parser.error(f"There is no install named {', '.join(unknown)}.")
    with tempfile.TemporaryDirectory(prefix="mpm-bridge-") as scratch:
        run("git", "clone", "--quiet", ROOT, "clone", cwd=scratch)
        check = oldest if given.oldest else installs
        return check(Path(scratch, "clone"), given.python, given.rest, extras)


if __name__ == "__main__":
    sys.exit(main())
