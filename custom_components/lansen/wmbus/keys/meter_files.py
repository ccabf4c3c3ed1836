"""Read the meter files of wmbusmeters, and the list of meters in its add-on's settings."""

import re
from collections.abc import Iterator

from .cells import clean
from .columns import Layout
from .grid import collect
from .table import Outcome, read_rows
from .text import Lines

type Field = tuple[int, str, str]

_FIELD = re.compile(r"\s*(?:-\s+)?([A-Za-z_][\w.-]*)\s*[=:](.*)")
_COMMENT = re.compile(r"\s*[#;]")
# What `head` puts between the files that it joins, and a list item's dash on a line of its own.
_DIVIDER = re.compile(r"\s*(?:==>|-\s*(?:[|>]-?\s*)?$)")
_REMARK = re.compile(r"(?:^|\s)#(?:\s.*)?$")
_ID_DETAILS = re.compile(r"\.[MVT]=.*")
_ONCE = frozenset({"id", "key", "name", "driver", "type"})
_LAYOUT = Layout(serial=0, key=1, names=(2,))


def read_meter_files(lines: Lines) -> list[Outcome] | None:
    """Return an outcome for each meter, or None if the lines are something else."""
    blocks: list[list[Field]] = [[]]
    previous = 0
    for number, line in lines:
        if number > previous + 1 or line.lstrip().startswith(("-", "==>")):
            blocks.append([])
        previous = number
        if _COMMENT.match(line) or _DIVIDER.match(line):
            continue
        match = _FIELD.fullmatch(line)
        blocks[-1].append((number, match[1].lower(), match[2]) if match else (number, "", line))
    names = [name for block in blocks for _, name, _ in block]
    if "id" not in names or names.count("") * 2 > len(names):
        return None
    records = (record for meter in _meters(blocks) for record in _records(meter))
    return read_rows(collect(records), _LAYOUT)


def _meters(blocks: list[list[Field]]) -> Iterator[list[Field]]:
    """Yield each meter's fields. One ends where a field repeats, or at a gap before a whole meter."""
    meter: list[Field] = []
    seen: set[str] = set()
    for block in blocks:
        names = [name for _, name, _ in block if name in _ONCE]
        complete = "id" in seen and "id" in names and len(set(names)) == len(names)
        for field in block:
            if complete or field[1] in seen:
                yield meter
                meter, seen, complete = [], set(), False
            meter.append(field)
            seen |= {field[1]} & _ONCE
    yield meter


def _records(meter: list[Field]) -> Iterator[tuple[int, list[str]]]:
    """Yield a meter as a row: serial, key, name, and its other values, to notice a misplaced key in them."""
    values = {name: value for _, name, value in meter}
    serial, key, name = (clean(_REMARK.sub("", values.pop(field, ""))) for field in ("id", "key", "name"))
    strays = [word for _, field, value in meter if not field for word in value.split()[-1:]]
    line = next((number for number, field, _ in meter if field == "id"), meter[0][0])
    yield line, [_ID_DETAILS.sub("", serial), key, name, *map(clean, [*values.values(), *strays])]
