"""MATLAB's .mat files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.common.building import (
    TEXT,
    Parts,
    build,
    chosen_parts,
    listed,
    loose,
    part_named,
    warn,
    with_facts,
    without_facts,
)
from bridge.formats.common.writing import not_unicode, plain_columns
from bridge.formats.grids.decoding import contents
from bridge.formats.matlab import mat_parser
from bridge.formats.tables import layouts
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRICES, Array

_BESIDE = ("stages", "metadata", "metadata_names")
_LONGEST_NAME = 63


def recognizes(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def _variables(path: Path) -> dict[str, Any]:
    """The variables, with the fields of each struct as "name.field"."""
    data = contents(path)
    if data.startswith(b"MATLAB 7.3"):
        raise BridgeError("This is MATLAB's format 7.3. Save it with save('name.mat', '-v7').")
    return _unnested(mat_parser.load(data), "")


def _unnested(variables: dict[str, Any], prefix: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    limits.spend("unpacked_bytes", len(prefix) * len(variables))
    for name, value in variables.items():
        if (
            name not in _BESIDE
            and isinstance(value, list)
            and value
            and all(isinstance(item, dict) for item in value)
        ):
            limits.spend("objects", len(value) * len(value[0]))
            value = {field: [item.get(field) for item in value] for field in value[0]}
        if isinstance(value, dict) and name not in _BESIDE:
            found |= _unnested(value, f"{prefix}{name}.")
        else:
            found[prefix + name] = value
    return found


def _matrices(value: Any) -> list[Array]:
    """The square matrices in a matrix, an n × n × k array or a cell array."""
    if isinstance(value, list):
        square = all(
            isinstance(item, np.ndarray) and item.ndim == 2 and _matrices(item) for item in value
        )
        return value if square else []
    if isinstance(value, np.ndarray) and value.ndim in (2, 3) and value.dtype != bool:
        is_square = value.size and value.shape[0] == value.shape[1]
        if is_square and value.ndim == 3:
            limits.check("objects", limits.OBJECTS_PER_MODEL * value.shape[2])
            limits.spend("objects", value.shape[2])
        return list(np.moveaxis(np.atleast_3d(value), 2, 0)) if is_square else []
    return []


def _usable(variables: dict[str, Any]) -> dict[str, list[Array]]:
    """A lone number is a matrix only under a name such as matA, or if there is nothing else."""
    found = {name: own for name, value in variables.items() if (own := _matrices(value))}
    larger = {name: own for name, own in found.items() if any(len(m) > 1 for m in own)}
    return larger or {n: own for n, own in found.items() if part_named(n.rpartition(".")[2])}


def candidates(path: Path) -> dict[str, str]:
    usable = _usable(_variables(path))
    if all(name in MATRICES for name in usable):
        return {}
    return {name: f"{len(own)} matrix(es) of {len(own[0])} stages" for name, own in usable.items()}


def read(path: Path, *, object: str | None = None) -> Stack:
    variables = _variables(path)
    usable = _usable(variables)
    inside = {name: own for name, own in usable.items() if name.startswith(f"{object}.")}
    if object is None or inside:
        chosen = _by_name(inside or usable, variables)
    else:
        chosen = chosen_parts(list(usable), object)
    if len(counts := {len(usable[name]) for name in chosen.values()}) > 1:
        raise BridgeError(
            f"{listed(chosen.values())} hold different numbers of matrices. "
            "Choose with the option object."
        )
    count = counts.pop()
    models: list[Parts] = [{p: usable[name][k] for p, name in chosen.items()} for k in range(count)]
    prefix = "".join(next(iter(chosen.values())).rpartition(".")[:2])
    beside = {
        n.removeprefix(prefix): v
        for n, v in variables.items()
        if n.startswith(prefix) and n not in usable
    }
    metadata, facts = without_facts(_metadata(beside, count, fields=bool(prefix)))
    return build(models, _stages(beside.get("stages"), models), metadata=metadata, facts=facts)


def _by_name(usable: dict[str, list[Array]], variables: dict[str, Any]) -> dict[str, str]:
    if not usable:
        raise BridgeError(
            f"There is no square matrix of real numbers, n × n × k array or cell array of matrices "
            f"among {listed(variables)}. Save one, without table or string objects."
        )
    named = [(part, name) for name in usable if (part := part_named(name.rpartition(".")[2]))]
    chosen = dict(named)
    if len(usable) == 1 and not chosen.keys() & {"U", "F", "C"}:
        return {"A": next(iter(usable))}
    together = len({name.rpartition(".")[0] for _, name in named}) == 1 and len(named) == len(
        chosen
    )
    # Beside B, the matrices A and C are probably models of their own.
    whole = {"U", "F"} <= chosen.keys() or (
        "A" in chosen and len(chosen) == len(usable) and chosen.keys() != {"A", "C"}
    )
    if not (together and whole):
        first, last = next(iter(usable)), list(usable)[-1]
        raise BridgeError(
            f"The variables {listed(usable)} hold matrices. Choose with the option object: "
            f'"{first}", or "U={first},F={last}" for the parts of a model.'
        )
    if others := [name for name in usable if name not in chosen.values()]:
        warn(f"The matrices {listed(others)} were passed over. See the option object.")
    return chosen


def _stages(value: Any, models: list[Parts]) -> list[list[str | None]] | None:
    if value is None:
        return None
    lists = (
        value
        if isinstance(value, list) and all(isinstance(v, list) for v in value)
        else [value] * len(models)
    )
    sizes = [len(next(iter(parts.values()))) for parts in models]
    if [len(own) if isinstance(own, list) else -1 for own in lists] != sizes:
        warn("The variable stages does not name each stage, and was passed over.")
        return None
    return [[(name or None) if isinstance(name, str) else None for name in own] for own in lists]


def _metadata(beside: dict[str, Any], count: int, *, fields: bool) -> pd.DataFrame:
    """The struct `metadata`, and in a struct of models the other fields, where they fit."""
    own = beside.get("metadata")
    given = list(own.items()) if isinstance(own, dict) else []
    names = beside.get("metadata_names")
    if isinstance(names, list) and len(names) == len(given):
        given = [(str(name), value) for name, (_, value) in zip(names, given, strict=True)]
    if fields:
        given += [(name, value) for name, value in beside.items() if name not in _BESIDE]
    columns = [(name, _column(value, count)) for name, value in given]
    if unfit := [name for name, column in columns if column is None]:
        warn(f"The fields {listed(unfit)} lack one number or text per model, and were passed over.")
    kept = [column.rename(name) for name, column in columns if column is not None]
    return pd.concat(kept, axis=1) if kept else pd.DataFrame(index=pd.RangeIndex(count))


def _column(value: Any, count: int) -> pd.Series | None:
    if isinstance(value, np.ndarray):
        return pd.Series(value.ravel()) if value.size == count else None
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list) or len(items) != count:
        return None
    if not all(isinstance(v, str) or (isinstance(v, np.ndarray) and v.size <= 1) for v in items):
        return None
    items = [v if isinstance(v, str) else v.item() if v.size else None for v in items]
    types = set(map(type, items)) - {type(None)}
    return pd.Series(items, dtype=TEXT if types <= {str} else float if types == {float} else object)


def write(stack: Stack, path: Path) -> None:
    """A, U, F, C and stages: of one model as they are, of several in cell arrays."""
    from scipy.io import savemat

    models = list(loose(stack))
    variables: dict[str, Any] = {}
    for name in MATRICES:
        if name in stack.dataset:
            variables[name] = _cells([parts[name] for parts, _ in models])
    variables["stages"] = _cells([_cells(names) for _, names in models])
    if len(models) == 1:
        variables = {name: cells[0, 0] for name, cells in variables.items()}
    names, columns = plain_columns(with_facts(stack))
    if names:
        fields = _field_names(names)
        variables["metadata"] = dict(zip(fields, map(_vector, columns), strict=True))
        if fields != names:
            variables["metadata_names"] = _cells(names)
    held = ["MatrixClassAuthor", "MatrixClassNumber"]
    layouts.warn_of_loss("A .mat file", layouts.record_losses(stack, held))
    try:
        with path.open("wb") as file:
            savemat(file, variables, long_field_names=True, do_compression=True)
    except UnicodeEncodeError as error:
        raise not_unicode(error) from error


def _cells(items: list[Any]) -> Array:
    cells = np.empty((len(items), 1), object)
    for position, item in enumerate(items):
        cells[position, 0] = np.empty((0, 0)) if item is None else item
    return cells


def _vector(values: list[Any]) -> Array:
    if any(type(value) is int and abs(value) > 2**53 for value in values):  # doubles would round
        values = [value if value is None else str(value) for value in values]
    if all(type(value) is bool for value in values):
        return np.array(values, bool)[:, None]
    if all(value is None or type(value) in (int, float) for value in values):
        return np.array(values, float)[:, None]
    return _cells([v if v is None or isinstance(v, int | float) else str(v) for v in values])


def _field_names(names: list[str]) -> list[str]:
    """Names that MATLAB allows, all different."""
    fields: list[str] = []
    for position, name in enumerate(names, 1):
        field = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))
        field = field[: _LONGEST_NAME - 8]
        fields.append(f"{field}_{position}" if field in fields else field)
    return fields
