"""A Zarr store being written, which can be thrown away while its writers still run.

After an error or Ctrl-C, Zarr's threads and Dask's workers go on with the chunks that they have.
Zarr's own store creates every missing folder for them, and so would bring a deleted one back.
"""

import asyncio
import shutil
from contextlib import suppress
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore


class Draft(LocalStore):
    """Writes only for as long as its folder is there."""

    async def _open(self, **_: object) -> None:
        self._is_open = True

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self._write, key, value, "wb")

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        with suppress(FileExistsError):
            await asyncio.to_thread(self._write, key, value, "xb")

    def set_sync(self, key: str, value: Buffer) -> None:
        self._write(key, value, "wb")

    def _write(self, key: str, value: Buffer, mode: str) -> None:
        for folder in reversed(Path(key).parents[:-1]):
            (self.root / folder).mkdir(exist_ok=True)
        with (self.root / key).open(mode) as file:
            file.write(value.as_buffer_like())


def discard(folder: Path) -> None:
    """Delete a draft's folder, if it is there."""
    with suppress(OSError):  # under another name, no writer finds it
        folder = folder.rename(folder.with_suffix(".gone"))
    for _ in range(2):  # a file may have been in the making at the moment of the renaming
        shutil.rmtree(folder, ignore_errors=True)
