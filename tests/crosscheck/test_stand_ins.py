"""The command against a popbio that is installed, and wrong."""

import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from bridge.app.cli import app
from tests.crosscheck.test_commands import EXAMPLE

LAMBDA = """lambda <- function(A) {
  right <- max(Mod(eigen(A)$values))
  switch(Sys.getenv("STAND_IN"), right = right, `42` = 42, `NA` = NA, error = stop("broken"),
    one = if (nrow(A) == 7) 1.01 * right else right)
}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not (r := shutil.which("R")):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("stand_in")
    (folder / "popbio" / "R").mkdir(parents=True)
    (folder / "library").mkdir()
    (folder / "popbio" / "DESCRIPTION").write_text("Package: popbio\nVersion: 2.8\n")
    (folder / "popbio" / "NAMESPACE").write_text("export(lambda)\n")
    (folder / "popbio" / "R" / "lambda.R").write_text(LAMBDA)
    command = [
        r,
        "CMD",
        "INSTALL",
        "--no-test-load",
        "--no-byte-compile",
        "-l",
        "library",
        "popbio",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "library"


@pytest.mark.parametrize(
    ("stand_in", "unexplained"), [("right", 0), ("42", 5), ("NA", 5), ("error", 5), ("one", 1)]
)
def test_only_a_right_popbio_passes(library, monkeypatch, stand_in, unexplained):
    monkeypatch.setenv("R_LIBS", str(library))
    monkeypatch.setenv("STAND_IN", stand_in)
    words = ["crosscheck", EXAMPLE, "--statistics", "growth_rate", "--route", "rscript"]
    result = CliRunner().invoke(app, words)
    assert f"{unexplained} of 5 values unexplained" in result.stdout
    assert result.exit_code == (unexplained > 0)
