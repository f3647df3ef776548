"""The matrices of R's Matrix package, as ordinary ones."""

import re
from typing import Any

import numpy as np

from bridge import limits
from bridge.rdata.objects import NA_INTEGER, NA_REAL, RObject, damaged

# The class names the kind of value, the shape and the storage: dgCMatrix is double, general, CSC.
_CLASS = re.compile(r"([dln])([gst][CRT]|ge|sy|tr|po|sp|tp|pp|di)Matrix")
_SYMMETRIC = ("sC", "sR", "sT", "sy", "po", "sp", "pp")


def densified(obj: RObject) -> RObject:
    """A double matrix with the same dimnames; anything else comes back as it is."""
    match = obj.type == "S4" and _CLASS.fullmatch(next(iter(obj.strings("class")), None) or "")
    if not match:
        return obj
    storage, shape = match[2], _slot(obj, "Dim").tolist()
    if len(shape) != 2 or min(shape) < 0 or (storage[0] != "g" and shape[0] != shape[1]):
        raise damaged(f"a {match[0]} has the dimensions {shape}")
    limits.check("expansion", max(shape[0] * shape[1], *shape))
    limits.spend("unpacked_bytes", 8 * shape[0] * shape[1], once_for=id(obj))
    upper, unit = obj.strings("uplo") == ["U"], obj.strings("diag") == ["U"]
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            matrix = _stored(obj, storage, shape, upper)
    except (ValueError, IndexError) as error:
        raise damaged(f"the parts of a {match[0]} do not fit together") from error
    if storage[0] != "g":  # only one triangle counts
        inside = np.tri(shape[0], dtype=bool).T if upper else np.tri(shape[0], dtype=bool)
        matrix = np.where(inside, matrix, matrix.T if storage in _SYMMETRIC else 0.0)
    if unit:
        np.fill_diagonal(matrix, 1.0)
    if match[1] != "d":
        matrix = np.minimum(matrix, 1.0)  # TRUE twice is TRUE
    names = obj.attributes.get("Dimnames")
    attributes = {"dim": obj.attributes["Dim"], **({"dimnames": names} if names else {})}
    return RObject("double", matrix.ravel("F"), attributes)


def _slot(obj: RObject, name: str) -> Any:
    slot = obj.attributes.get(name)
    if slot is None or slot.type not in ("integer", "logical", "double" if name == "x" else ""):
        raise damaged(f"a sparse matrix lacks its slot {name}")
    if name != "x":
        return slot.value.astype(np.int64)
    return (
        slot.value
        if slot.type == "double"
        else np.where(slot.value == NA_INTEGER, NA_REAL, slot.value)
    )


def _stored(obj: RObject, storage: str, shape: list[int], upper: bool) -> Any:
    """The cells that the object stores, with zeros elsewhere."""
    matrix = np.zeros(shape)
    values = _slot(obj, "x") if "x" in obj.attributes else 1.0
    if storage == "di":
        if np.size(values):
            matrix[np.diag_indices(shape[0])] = values
    elif storage in ("sp", "tp", "pp"):  # a triangle, column by column
        columns, rows = (np.tril_indices if upper else np.triu_indices)(shape[0])
        matrix[rows, columns] = values
    elif storage[1] not in "CRT":
        matrix[:] = np.reshape(values, shape, order="F")
    else:
        rows = _expanded(obj, "j") if storage[1] == "R" else _slot(obj, "i")
        columns = _expanded(obj, "i") if storage[1] == "C" else _slot(obj, "j")
        cells = np.ravel_multi_index((rows, columns), shape)
        if len(np.unique(cells)) == len(cells):
            matrix.ravel()[cells] = values
        else:  # triplets at one place add up
            np.add.at(matrix.ravel(), cells, values)
    return matrix


def _expanded(obj: RObject, other: str) -> Any:
    """The row or column of each value, from the pointers to where each one begins."""
    counts = np.diff(_slot(obj, "p"))
    if counts.sum() != len(_slot(obj, other)):
        raise ValueError("the pointers do not match the values")
    return np.repeat(np.arange(len(counts)), counts)
