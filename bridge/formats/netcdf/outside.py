"""Refusing an HDF5 file that takes its content from other files.

HDF5 has three ways to do so. The NetCDF library follows them all and reports none, so a file from
someone else could copy the reader's own files into its matrices.
"""

import io
from typing import Any

import h5py

from bridge.errors import BridgeError


def check_self_contained(content: bytes) -> None:
    """Look at every link and variable, without following one that leads out."""
    with h5py.File(io.BytesIO(content), "r") as file:
        groups = [file["/"].id]
        seen = set(groups)
        while groups:
            group = groups.pop()
            for name in list(group):
                kind = group.links.get_info(name).type
                if kind == h5py.h5l.TYPE_SOFT:
                    raise _refusal(name, "is a link, which may lead to another file")
                if kind != h5py.h5l.TYPE_HARD:
                    raise _refusal(name, "refers to another file")
                item = h5py.h5o.open(group, name)
                if isinstance(item, h5py.h5g.GroupID):
                    if item in seen:  # NetCDF would go round for ever
                        raise _refusal(name, "is a link to a group")
                    seen.add(item)
                    groups.append(item)
                elif isinstance(item, h5py.h5d.DatasetID) and _is_elsewhere(item):
                    raise _refusal(name, "refers to another file")


def _is_elsewhere(variable: Any) -> bool:
    storage = variable.get_create_plist()
    return storage.get_external_count() > 0 or storage.get_layout() == h5py.h5d.VIRTUAL


def _refusal(name: bytes, cause: str) -> BridgeError:
    return BridgeError(
        f"{name.decode(errors='replace')!r} {cause}. A stack file must hold all its own data. "
        "Ask for one made by `mpm-bridge convert` or bridge.write."
    )
