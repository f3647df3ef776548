"""Releases of COMPADRE and COMADRE: a list of metadata, mat and so on, or an S4 CompadreDB."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from bridge import limits
from bridge.errors import BridgeError, BridgeWarning
from bridge.formats.r_matrices import dimension_names, flatten
from bridge.formats.r_stages import stage_table
from bridge.rdata.altrep import as_character
from bridge.rdata.objects import NA_INTEGER, RObject
from bridge.rdata.values import TEXT, cells, is_frame, to_frame, to_python, unique_names
from bridge.stack.facts import column
from bridge.stack.layout import starts
from bridge.stack.stack import Stack, assemble
from bridge.stack.variables import MATRICES, Array

Fields = dict[str, RObject | None]

_PARTS = {"data", "metadata", "mat", "matrixClass", "version"}
_MODEL_PARTS = {*(f"mat{name}" for name in MATRICES), "matrixClass"}


def is_release(obj: RObject) -> bool:
    fields = _fields(obj)
    if obj.type == "S4" and is_frame(fields.get("data")):
        return "mat" in _fields(fields["data"])
    return "mat" in fields and "metadata" in fields and not is_frame(obj)


def to_stack(database: RObject) -> Stack:
    """The Stack of an object for which `is_release` holds."""
    fields = _fields(database)
    if unknown := [name for name in fields if name not in _PARTS and name != "class"]:
        _warn(f"These parts of the database were passed over: {', '.join(unknown)}.")
    metadata, entries = _metadata_and_models(fields)
    models = _by_field(entries)
    absent: list[RObject | None] = [None] * len(entries)
    values = flatten({name: models.get(f"mat{name}", absent) for name in MATRICES})
    tables = models.get("matrixClass", absent)
    if fields.get("matrixClass") is not None:
        tables = _one_per_model(fields["matrixClass"], "matrixClass", len(metadata))
    stages, misfits = stage_table(tables, values["n_stages"])
    if misfits:
        _keep_misfits(metadata, tables, misfits)
    for name in [name for name in models if name not in _MODEL_PARTS and name != "class"]:
        _keep_field(metadata, name, models[name])
    values["stage_name"] = _stage_names(stages, values["n_stages"], models.get("matA", absent))
    version = _version(fields.get("version"))
    return assemble(values, metadata=metadata, stage_table=stages, version=version)


def _warn(message: str) -> None:
    warnings.warn(message, BridgeWarning, stacklevel=3)


def _fields(obj: RObject | None) -> Fields:
    """The slots of an S4 object, or the elements of a list."""
    if obj is None or obj.type not in ("S4", "list"):
        return {}
    if obj.type == "S4":
        return obj.attributes
    return dict(zip(unique_names(obj), obj.value, strict=True))


def _metadata_and_models(fields: Fields) -> tuple[pd.DataFrame, list[RObject | None]]:
    table, mat = fields.get("metadata", fields.get("data")), fields.get("mat")
    if table is None or not is_frame(table):
        raise BridgeError("The database's metadata is not a data frame. Mend it in R.")
    if "mat" not in fields and "mat" in table.names:
        names, columns = table.names, list(table.value)
        mat = columns.pop(names.index("mat"))
        names.remove("mat")
        table = RObject("list", columns, {**table.attributes, "names": RObject("character", names)})
    metadata = to_frame(table)
    # Subsetting in R leaves row numbers as row names. Any others are the user's own.
    if metadata.index.dtype == TEXT and not metadata.index.str.fullmatch(r"[\d.]+").all():
        _add_column(metadata, "row.names", metadata.index.array)
    return metadata.reset_index(drop=True), _one_per_model(mat, "mat", len(metadata))


def _one_per_model(part: RObject | None, name: str, count: int) -> list[RObject | None]:
    if part is None or part.type != "list":
        raise BridgeError(f"The database's {name} is not a list. Mend it in R.")
    if len(part.value) != count:
        raise BridgeError(
            f"The metadata has {count} rows, but {name} has {len(part.value)} entries, so they "
            "cannot be matched. In R, subset metadata, mat and matrixClass alike."
        )
    return part.value


def _by_field(entries: list[RObject | None]) -> dict[str, list[RObject | None]]:
    """For each name that any model uses, such as matA, every model's value or None."""
    models: dict[str, list[RObject | None]] = {}
    known: dict[int, list[str]] = {}  # the reader gives equal attributes as one object
    for position, entry in enumerate(entries):
        names: Any
        parts: Any
        if entry is None:
            continue
        if entry.type == "S4":
            names, parts = entry.attributes, entry.attributes.values()
        elif entry.type != "list" or is_frame(entry):
            names, parts = ["matA"], [entry]
        else:
            names, parts = known.get(id(entry.attributes)), entry.value
            if names is None or len(names) != len(parts):
                names = known[id(entry.attributes)] = unique_names(entry)
        for name, part in zip(names, parts, strict=True):
            if name not in models:
                limits.check("objects", (len(models) + 1) * len(entries))
                models[name] = [None] * len(entries)
            models[name][position] = part
    return models


def _add_column(metadata: pd.DataFrame, name: str, values: Any) -> str:
    while name in metadata.columns:
        name += "_"
    metadata[name] = pd.Series(values, metadata.index, values.dtype)
    return name


def _keep_misfits(metadata: pd.DataFrame, tables: list[RObject | None], misfits: list[int]) -> None:
    kept = np.full(len(metadata), None)
    for position in misfits:
        kept[position] = to_python(tables[position])
    name = _add_column(metadata, "matrixClass", kept)
    _warn(
        f"The stage tables of {len(misfits)} models (first: model {misfits[0] + 1}) do not have "
        f"one row per stage. They are in the metadata column {name!r}, not in the stage table."
    )


def _keep_field(metadata: pd.DataFrame, name: str, parts: list[RObject | None]) -> None:
    """What models hold beside their matrices, such as MatrixID, belongs in the metadata."""
    values = cells(map(_plain_field, parts))
    scalars = {type(value) for value in values} - {type(None)}
    if scalars <= {int, float, str, bool} and (stated := column(metadata, name)) is not None:
        differing = [
            row
            for row, (own, other) in enumerate(zip(values, stated.tolist(), strict=True), 1)
            if own is not None and str(own).removesuffix(".0") != str(other).removesuffix(".0")
        ]
        if not differing:
            return
        _warn(
            f"{name} in mat differs from {name} in the metadata for {len(differing)} models "
            f"(first: model {differing[0]}). Was one of them reordered without the other? "
            "Models and metadata were matched by position."
        )
    dtypes: dict[type, Any] = {int: "Int64", float: np.float64, str: TEXT, bool: "boolean"}
    dtype = dtypes.get(scalars.pop(), object) if len(scalars) == 1 else object
    _add_column(metadata, name, pd.Series(values, dtype=object).astype(dtype))


def _plain_field(part: RObject | None) -> Any:
    if part and part.type == "integer" and not part.attributes and len(part.value) == 1:
        value = part.value.item()  # a short cut for the MatrixID of every model
        return None if value == NA_INTEGER else value
    return to_python(part)


def _stage_names(stages: pd.DataFrame, sizes: Array, matrices: list[RObject | None]) -> Array:
    """The author's names, or for a model without any, those on its matrix."""
    names = np.full(len(stages), None)
    if (authors := column(stages, "MatrixClassAuthor")) is not None:
        if authors.dtype == np.float64:
            authors = pd.Series(as_character(RObject("double", authors.to_numpy())), dtype=TEXT)
        known = authors.notna().to_numpy()
        names[known] = authors[known].astype(TEXT).to_numpy(object)
    first = starts(sizes)
    named = np.logical_or.reduceat(pd.notna(names), first)
    for position in np.flatnonzero(~named).tolist():
        start, n = first[position], sizes[position]
        names[start : start + n] = dimension_names(matrices[position], n)
    return names


def _version(record: RObject | None) -> dict[str, Any]:
    version = _listed(to_python(record))
    if isinstance(version, dict):
        return version
    return {} if version in (None, []) else {"Version": version}


def _listed(value: Any) -> Any:
    """The same value with lists for arrays and dicts for tables."""
    if isinstance(value, pd.DataFrame):
        plain = value.astype(object).where(value.notna(), None)
        value = {name: c.iloc[0] if len(c) == 1 else c.tolist() for name, c in plain.items()}
    if isinstance(value, dict):
        return {name: _listed(item) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return [_listed(item) for item in value] if isinstance(value, list) else value
