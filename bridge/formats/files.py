"""Reading and writing files of any registered format."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import xarray as xr

from bridge.errors import BridgeError
from bridge.formats.atomic import check_target, replacing
from bridge.formats.registry import Content, format_for, format_of
from bridge.stack.stack import Stack, with_provenance


def read(path: str | os.PathLike[str]) -> Stack:
    """The models in a file. The format is told from the content, whatever the name.

    The Stack's `provenance` names the file and its SHA-256. A stack file keeps those of the
    source from which it was made.

    >>> from importlib.resources import files
    >>> read(files("bridge") / "examples" / "published.RData").provenance["source_file"]
    'published.RData'
    """
    file = _as_path(path)
    with _naming(file, "read"):
        if file.exists() and not file.is_file():
            raise BridgeError("This is a folder or a stream. Give the name of a file.")
        stack = format_of(file).load().read(file)
        return with_provenance(stack, _provenance(stack, file))


def write(models: Stack | xr.Dataset | pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write models, or a table of results such as the summary. The suffix tells the format.

    Models go to .nc, tables to .csv or .nc. If writing fails, an existing file stays as it was.

    >>> path = getfixture("tmp_path") / "one.nc"
    >>> write(model(A=[[0, 4], [0.5, 0]]), path)
    >>> len(read(path))
    1
    """
    if not isinstance(models, Stack | xr.Dataset | pd.DataFrame):
        raise BridgeError(
            "write(models, path) takes a Stack, a model or a DataFrame first, not "
            f"{type(models).__name__}. Build models with bridge.model or bridge.Stack."
        )
    file = _as_path(path)
    with _naming(file, "written"):
        if isinstance(models, pd.DataFrame):
            writer = format_for(file, "tables").load().write_table
        else:
            writer = format_for(file, "models").load().write
        content = Stack(models) if isinstance(models, xr.Dataset) else models
        with replacing(file) as temporary:
            writer(content, temporary)


def check_output(path: Path, content: Content, *, source: Path) -> None:
    """Refuse, before any work is done, an output that will fail or would replace the input."""
    path, source = _as_path(path), _as_path(source)
    with _naming(path, "written"):
        if path.exists() and source.exists() and path.samefile(source):
            raise BridgeError("This is the input file. Choose another name for the output.")
        format_for(path, content)
        check_target(path)


def _as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise BridgeError(f"The path must be text or a Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on "~name.nc")


@contextmanager
def _naming(path: Path, action: str) -> Iterator[None]:
    """Put the file's name before every message, and word the system's errors likewise."""
    try:
        yield
    except BridgeError as error:
        raise BridgeError(f"{path}: {error}") from error.__cause__
    except FileNotFoundError as error:
        raise BridgeError(f"{path}: There is no such file. Check the name.") from error
    except OSError as error:
        remedy = "permissions" if action == "read" else "permissions and free space"
        raise BridgeError(
            f"{path}: The file could not be {action} ({error.strerror or error}). "
            f"Check the name and the {remedy}."
        ) from error


def _provenance(stack: Stack, path: Path) -> dict[str, str]:
    found = stack.provenance
    if "source_file" not in found:
        # Outside a UTF-8 locale, a name can hold bytes that are not yet text.
        name = path.name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        found = {"source_file": name, "source_sha256": digest, **found}
    if isinstance(version := stack.version.get("Version"), str | int | float):
        found.setdefault("database_version", str(version))
    return found
