"""Long vectors of strings in XDR, read with array operations instead of one by one.

Each string is a word of flags that ends in the byte 9, a length (-1 if missing), and its bytes.
"""

import numpy as np

from bridge.rdata.objects import LATIN1, UTF8, Code

# How a string begins: marked as ASCII, UTF-8 or Latin-1, or missing.
_HEADS = (b"\0\4\0\t\0", b"\0\0\x80\t\0", b"\0\0\x40\t\0", b"\0\0\0\t\xff\xff\xff\xff")
_ASCII = 0x40000
_WINDOW = 2**18


def at_least(data: bytes) -> int:
    """How many strings a whole file has, but for unmarked ones, which look like the integer 9."""
    return sum(map(data.count, _HEADS))


def read(data: bytes, start: int, most: int, *, utf8: bool) -> tuple[list[str], list[int], int]:
    """The next strings, which of them are missing, and where they end.

    It stops before anything unusual, so there may be none. `utf8` is true of unmarked text.
    """
    window = np.frombuffer(data, np.uint8, min(32 * most, _WINDOW, len(data) - start), start)
    heads = np.flatnonzero(window[3:-4] == Code.STRING)
    # A tab or a length of 9 is followed by text, not by the high bytes of a length.
    heads = heads[(window[heads] == 0) & np.isin(window[heads + 4], (0, 255))][:most]
    words = np.ndarray(max(len(window) - 3, 0), ">i4", window, strides=(1,))
    flags, sizes = words[heads], words[heads + 4].astype(np.int64)
    ends = heads + 8 + np.maximum(sizes, 0)
    sound = (heads == np.append(0, ends[:-1])) & (sizes >= -1) & (ends <= len(window))
    sound &= flags & LATIN1 == 0
    count = len(heads) if sound.all() else int(sound.argmin())
    if not count:
        return [], [], start
    heads, end = heads[:count], int(ends[count - 1])
    kept = np.ones(end, bool)
    for offset in range(1, 8):  # the first byte of each head stays, as a NUL between the texts
        kept[heads + offset] = False
    raw = window[:end][kept].tobytes()
    marked = (flags[:count] & (UTF8 | _ASCII) != 0) | (sizes[:count] < 1)
    try:
        texts = raw.decode("utf-8" if utf8 or marked.all() else "ascii").split("\0")[1:]
    except UnicodeError:
        texts = []
    if len(texts) != count:
        return [], [], start
    return texts, np.flatnonzero(sizes[:count] < 0).tolist(), start + end
