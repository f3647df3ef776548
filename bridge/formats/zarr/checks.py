"""Judging what a Zarr store declares, before the Zarr library acts on it.

A fault of the store raises ValueError or its like.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import zstandard

from bridge import limits
from bridge.errors import BridgeError, require
from bridge.formats.grids.decoding import contents

METADATA = "zarr.json"
# Those that we write. Any installed package can register others, and one of them unpickles.
_CODECS = (["bytes", "zstd"], ["vlen-utf8", "zstd"])
_PIECE = 2**20


def metadata(folder: Path) -> Any:
    data = contents(folder / METADATA)
    limits.spend("objects", data.count(b","))
    return json.loads(data)


def check_arrays(folder: Path, files: Mapping[str, int]) -> None:
    """`files` counts the metadata and the chunks in each array's folder."""
    arrays = {name: metadata(folder / name) for name, count in files.items() if count}
    labels = " ".join(
        own.get("attributes", {}).get("coordinates", "")
        for own in (metadata(folder), *arrays.values())
    ).split()
    for name, own in arrays.items():
        if [codec["name"] for codec in own["codecs"]] not in _CODECS:
            raise ValueError(f"{name} is not packed as write_zarr packs")
        shape, chunk = own["shape"], own["chunk_grid"]["configuration"]["chunk_shape"]
        if not all(type(n) is int and n >= 0 for n in (*shape, *chunk)) or 0 in chunk:
            raise ValueError(f"{name} has the shape {shape}, in chunks of {chunk}")
        counts = [-(-n // size) for n, size in zip(shape, chunk, strict=True)]
        # Zarr would fill a lost chunk in without a word.
        if files[name] - 1 < math.prod(counts):
            raise BridgeError(f"Files of {name} are missing. Copy or write the store again.")
        limits.check("objects", sum(counts) if 0 in counts else 0)
        dtype = require("zarr", "dask").open_array(folder / name, mode="r").dtype
        limits.check("unpacked_bytes", math.prod(chunk) * dtype.itemsize)
        # Labels and text are read at once. All else waits until it is computed.
        if dtype.kind in "OUT" or name in (*labels, *(own.get("dimension_names") or ())):
            with limits.together():
                limits.check("unpacked_bytes", math.prod(shape) * dtype.itemsize)
                limits.spend("expansion", math.prod(shape))
            is_text = own["codecs"][0]["name"] == "vlen-utf8"
            for path in (folder / name).rglob("*"):
                if (path.name == "c" or path.name.isdigit()) and path.is_file():
                    _check_chunk(path, math.prod(chunk) if is_text else None)


def _check_chunk(path: Path, texts: int | None) -> None:
    """Zarr trusts the size that a chunk states, and the number of texts at its start."""
    data, size = contents(path), 0
    try:
        stated = zstandard.frame_content_size(data)
        stream = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
        while piece := stream.read(_PIECE):
            if not size and texts not in (None, int.from_bytes(piece[:4], "little")):
                raise ValueError("a chunk has the wrong number of texts")
            limits.spend("unpacked_bytes", len(piece))
            size += len(piece)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error
    if stated not in (-1, size):
        raise ValueError("a chunk has the wrong size")
