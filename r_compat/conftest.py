"""The R package, installed once for all its tests."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def r_library(rscript, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    install = """given <- commandArgs(TRUE)
    quickly <- c("--no-byte-compile", "--no-docs", "--no-test-load")
    install.packages(given[2], given[1], repos = NULL, INSTALL_opts = quickly)"""
    needs = ["ncdf4", "jsonlite", "processx"]
    rscript(install, library, Path(__file__).parent / "mpmbridge", packages=needs)
    return library


@pytest.fixture(scope="session")
def in_r(rscript, r_library):
    """Like rscript, with the package attached and the arguments in `given`."""
    start = "library(mpmbridge, lib.loc = commandArgs(TRUE)[1]); given <- commandArgs(TRUE)[-1]\n"
    return lambda code, *given, **more: rscript(start + code, r_library, *given, **more)
