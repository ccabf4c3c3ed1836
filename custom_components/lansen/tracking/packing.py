"""Columns of whole numbers as short text, for the store."""

import zlib
from array import array
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from operator import sub


def pack(columns: Iterable[Sequence[int]]) -> str:
    """Return equally long columns as text. Their differences compress to a few bytes a row."""
    differences = array(
        "q", chain.from_iterable(map(sub, column, chain((0,), column), strict=False) for column in columns)
    )
    data = differences.tobytes()  # most of a difference's bytes are zero, and compress best side by side
    return b64encode(zlib.compress(b"".join(data[at::8] for at in range(8)), 3)).decode()


def unpack(text: str, columns: int) -> list[array[int]]:
    """Undo `pack`."""
    by_place = zlib.decompress(b64decode(text))
    data, size = bytearray(len(by_place)), len(by_place) // 8
    for at in range(8):
        data[at::8] = by_place[at * size : (at + 1) * size]
    numbers = array("q", data)
    rows = len(numbers) // columns
    return [array("q", accumulate(numbers[at * rows : (at + 1) * rows])) for at in range(columns)]
