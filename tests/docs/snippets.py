"""Runs the code of README.md and the manual, a page at a time, in an empty folder.

Python blocks share one namespace. Of shell blocks, the lines that call `mpm-bridge` are run. A
`text` block straight after a block is what it must print, with `...` for anything.

`python -m tests.docs.snippets docs/examples/trillium.md` shows what a page prints, and redraws
the pictures that it saves and shows.
"""

import doctest
import importlib.util
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import typer
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import bridge
from bridge.app.cli import app

ROOT = Path(__file__).parents[2]
SHELLS = {"", "sh", "bash", "shell", "console", "powershell"}
# The R code of other pages installs packages, calls the service, or is a fragment for comparison.
R_PAGES = {"round-trip.md", "stack-format.md"}
# These would download or listen, so only their arguments are checked.
PARSED_ONLY = {"fetch", "serve"}
# Minutes on a whole release, so these get three of its models under its name.
SLOW = re.compile(r"crosscheck|replicates=1000")
CROSSCHECK = re.compile(r"mpm-bridge (crosscheck|doctor|audit)|bridge\.crosscheck\(")
RELEASE = re.compile(r"COMP?ADRE_v[\d.]+RData")
CONVERTED = {"compadre.nc": "COMPADRE_v.6.23.5.0.RData", "comadre.nc": "COMADRE_v.4.23.3.1.RData"}
_LOOSELY = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


class Snippet(NamedTuple):
    language: str
    code: str
    line: int
    output: str | None = None


class Unavailable(Exception):
    """This machine lacks what a snippet needs."""


def snippets(page):
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type not in {"fence", "code_block"}:
            continue
        language, code, line = token.info.strip().lower(), token.content, token.map[0] + 1
        output = following.content if following and following.info == "text" else None
        if language == "pycon":
            for example in doctest.DocTestParser().get_examples(code):
                yield Snippet(language, example.source, line + example.lineno, example.want)
        elif language == "python" or (language == "r" and page.name in R_PAGES):
            yield Snippet(language, code, line, output)
        elif language in SHELLS:
            joined = code.replace("\\\n", " ")
            commands = re.findall(r"^(?:\$ )?(?:\.venv/bin/)?(mpm-bridge .*)", joined, re.MULTILINE)
            if output is not None and commands:
                yield Snippet("sh", "\n".join(commands), line, output)
            else:
                yield from (Snippet("sh", command, line) for command in commands)


def run_page(page, show=None):
    """Run a page in the current folder. Returns what was lacking for the snippets left out."""
    names, lacking = {"__name__": "__main__"}, []
    for snippet in snippets(page):
        place = f"{page.name}, line {snippet.line}"
        try:
            _provide_files(snippet.code)
        except Unavailable as error:
            return [*lacking, f"{place} and on: {error}"]
        if missing := _missing_from_r(snippet):
            lacking.append(f"{place}: needs {missing}")
            if missing == "R" and snippet.language == "r":
                break  # what follows reads its files
            continue
        printed = _run(snippet, names, place)
        if SLOW.search(snippet.code):
            for sample in CONVERTED:
                Path(sample).unlink(missing_ok=True)
        if show:
            show(f"--- {place}\n{printed}")
        elif snippet.output is not None:
            same = doctest.OutputChecker().check_output(snippet.output, printed, _LOOSELY)
            assert same, f"{place} prints\n{printed}\nbut the page says\n{snippet.output}"
    return lacking


def pictures(page):
    """The pictures that a page shows from its own folder."""
    return re.findall(r"!\[[^\]]*\]\(([^/)]+)\)", page.read_text(encoding="utf-8"))


def check_arguments(command, arguments):
    typer.main.get_command(app).commands[command].make_context(command, arguments)


def _run(snippet, names, place):
    if snippet.language == "sh":
        return "".join(_command(line, place) for line in snippet.code.splitlines())
    if snippet.language == "r":
        return _script(["Rscript", "-"], snippet.code)
    if "rpy2" in snippet.code:
        # Starting R here would change the library path of every later child process.
        return _script([sys.executable, "-"], snippet.code)
    mode = "single" if snippet.language == "pycon" else "exec"
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(snippet.code, place, mode), names)
    return printed.getvalue()


def _command(line, place):
    _, name, *arguments = shlex.split(line, comments=True)
    if name in PARSED_ONLY:
        check_arguments(name, arguments)
        return ""
    result = CliRunner().invoke(app, [name, *arguments], env={"COLUMNS": "100"})
    assert result.exit_code == 0, f"{place}: {line}\n{result.output}{result.exception!r}"
    return result.stdout


def _script(command, code):
    done = subprocess.run(command, input=code, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def _r_packages():
    return set(_script(["Rscript", "-"], "cat(.packages(all.available = TRUE))").split())


def _missing_from_r(snippet):
    if "rpy2" in snippet.code and not importlib.util.find_spec("rpy2"):
        return "rpy2"
    if snippet.language == "r" or "rpy2" in snippet.code:
        needed = set(re.findall(r"(?<=library\()\w+|\w+(?=::)", snippet.code))
    elif CROSSCHECK.search(snippet.code) and "against" not in snippet.code:
        needed = {"popbio", "popdemo", "Rage"}
    else:
        return ""
    return ", ".join(sorted(needed - _r_packages())) if shutil.which("Rscript") else "R"


def _provide_files(code):
    """Put in place the files that the code names, and that a reader would have at hand."""
    for name in re.findall(r"[\w./-]+\.(?:RData|rda|nc|csv|xlsx|R)\b", code):
        target = Path(name)
        if RELEASE.fullmatch(name) or name in CONVERTED:
            release = _shared("releases", CONVERTED.get(name, name))
            if SLOW.search(code):
                bridge.write(_read(release).query("MatrixDimension == 3")[:3], target)
            elif name not in CONVERTED:
                shutil.copyfile(release, target)
            elif not target.exists():
                bridge.write(_read(release), target)
        elif name.endswith(".rda"):
            shutil.copyfile(_shared("packages", name), target)
        elif not (target.exists() or name.startswith("build/")):
            for source in (ROOT / name, ROOT / "docs" / "examples" / name):
                if source.is_file() and ("/" in name or source.parent != ROOT):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(source, target)


_read = cache(bridge.read)


def _shared(kind, name):
    folder = os.environ.get("MPM_BRIDGE_SHARED")
    if not folder or not Path(folder, "data").is_dir():
        raise Unavailable(f"needs {name}, from MPM_BRIDGE_SHARED")
    return Path(folder, "data", kind, name)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            print(*run_page(page, show=print), sep="\n")
            for picture in filter(os.path.exists, pictures(page)):
                shutil.copyfile(picture, page.with_name(picture))
