"""Samples, and ways to damage them."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

_DOCUMENTS = Path(__file__).parents[2] / "tests" / "documents.json"
_EDGES = bytes.fromhex(
    "00 01 0A 0D 0F 16 1F 2F 44 68 72 78 7A 7C 7F 80 8C A5 BF C0 D0 DB E0 F0 F6 FB FC FD FF"
)


def samples() -> Iterator[tuple[bytes, str | None]]:
    """Yield the documents' examples, and real telegrams if LANSEN_CAPTURES is set, with their keys."""
    folder = os.environ.get("LANSEN_CAPTURES")
    captures = [Path(folder, name) for name in ("core.json", "range.json")] if folder else []
    for path in (_DOCUMENTS, *captures):
        for case in json.loads(path.read_bytes()):
            yield bytes.fromhex(case["hex"]), case.get("key")


def mutate(random: Random, data: bytes, donors: Sequence[bytes]) -> bytes:
    """Make a few small changes. Some insert a piece of one of the `donors`."""
    result = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 3, 8))):
        at, size = random.randint(0, len(result)), random.choice((1, 1, 2, 4, 16, 64))
        match random.randrange(8):
            case 0:
                result[at : at + 1] = [byte ^ 1 << random.randrange(8) for byte in result[at : at + 1]]
            case 1:
                result[at : at + 1] = [random.choice(_EDGES)]
            case 2:
                result[at : at + size] = random.randbytes(size)
            case 3:
                result[at:at] = [random.choice(_EDGES)] * size
            case 4:
                del result[at : at + size]
            case 5:
                del result[at:]
            case 6:
                result[at:at] = result[at : at + size] * random.randint(1, 8)
            case _:
                donor = random.choice(donors)
                result[at:at] = donor[random.randint(0, len(donor)) :][: 4 * size]
    return bytes(result)
