"""Random work in blocks, each with a stream of its own.

A block's numbers depend on the seed and on its position alone. So a seed gives the same result
in one process, in Dask chunks of any size and on any number of workers, as long as the block size
depends only on the problem and the results are combined in order.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from bridge.errors import BridgeError, require
from bridge.progress import tracked
from bridge.stack.variables import Array

T = TypeVar("T")
Rng = int | np.integer[Any] | np.random.Generator | np.random.SeedSequence | None

# Blocks under way on a cluster for each of its threads: enough to keep it busy.
_BLOCKS_PER_THREAD = 4


@dataclass(frozen=True)
class Block:
    """Items `start` to `stop` of the work."""

    start: int
    stop: int
    seed: np.random.SeedSequence

    @property
    def size(self) -> int:
        return self.stop - self.start

    def generator(self) -> np.random.Generator:
        """The block's stream from its beginning, so that a task run twice gives the same."""
        return np.random.Generator(np.random.PCG64(self.seed))


def root_seed(rng: Rng) -> np.random.SeedSequence:
    """What `rng=` stands for. A Generator is advanced, so that the next call differs."""
    if isinstance(rng, np.random.SeedSequence):
        return rng
    if isinstance(rng, np.random.Generator):
        return np.random.SeedSequence(rng.integers(2**63, size=4).tolist())
    if rng is None:
        return np.random.SeedSequence()
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return np.random.SeedSequence(int(rng))
    raise BridgeError(
        f"rng must be a whole number from 0, a numpy.random.Generator or None, not {rng!r}."
    )


def child_seed(seed: np.random.SeedSequence, *path: int) -> np.random.SeedSequence:
    """The independent stream at `path` below a seed. Unlike `spawn`, this keeps no count."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *path))


def split(rng: Rng, count: int, size: int) -> list[Block]:
    """`count` items in blocks of `size`, of which the last may be shorter."""
    seed = root_seed(rng)
    return [
        Block(start, min(start + size, count), child_seed(seed, index))
        for index, start in enumerate(range(0, count, size))
    ]


def run(
    work: Callable[[Block], T], blocks: Sequence[Block], *, label: str, client: Any = None
) -> Iterator[T]:
    """The result of each block, in order. Only a few are held at a time.

    `client` is a `distributed.Client`; without one the work is done in this process.
    """
    if client is None:
        return tracked(map(work, blocks), len(blocks), label)
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise BridgeError(f"client must be a distributed.Client or None, not {client!r}.")
    return tracked(_on_cluster(work, blocks, client), len(blocks), label)


def lazily(
    work: Callable[[Block], Array],
    blocks: Sequence[Block],
    shape: tuple[int, ...],
    *,
    chunk: int,
    dtype: Any = np.float64,
) -> Any:
    """A Dask array (items, *shape) of the results, each of which is (block.size, *shape).

    A chunk holds as many whole blocks as fit in `chunk` items, and at least one.
    """
    dask, array = require("dask", "dask"), require("dask.array", "dask")
    if not blocks:
        return array.empty((0, *shape), dtype=dtype)
    step = max(1, chunk // blocks[0].size)
    # One key for `work`, so that its data is not copied into every task.
    once = dask.delayed([work], traverse=False)[0]
    parts = [_Chunk(tuple(blocks[first : first + step])) for first in range(0, len(blocks), step)]
    return array.concatenate(
        [array.from_delayed(dask.delayed(part)(once), (part.size, *shape), dtype) for part in parts]
    )


class _Chunk:
    """Neighbouring blocks as one task. Not a dataclass, which Dask would take apart."""

    def __init__(self, blocks: tuple[Block, ...]) -> None:
        self.blocks, self.size = blocks, sum(block.size for block in blocks)

    def __call__(self, work: Callable[[Block], Array]) -> Array:
        return np.concatenate([work(block) for block in self.blocks])


def _on_cluster(work: Callable[[Block], T], blocks: Sequence[Block], client: Any) -> Iterator[T]:
    window = _BLOCKS_PER_THREAD * max(1, sum(client.nthreads().values()))
    pending: deque[Any] = deque()
    for block in blocks:
        pending.append(client.submit(work, block, pure=False))
        if len(pending) >= window:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
