"""Turn rows of cells into devices and refusals."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

from ..identity import KEY_DIGITS, InvalidKeyError, parse_key
from .cells import Number, digits_of, is_key, is_rounded, name_of, resembles_key, says_no_key, serial_of
from .columns import Layout, find_layout
from .grid import Row
from .headers import SERIAL_ROLES, Role, is_header, is_total, role_of
from .results import MAX_ROWS, KeyRow, RefusedRow, refuse

type Outcome = KeyRow | RefusedRow


def read_table(rows: Sequence[Row]) -> list[Outcome] | None:
    """Return an outcome for each row but titles and headers, or None if there is no key column."""
    text_rows = [row for row in rows if not _has_key(row) and not any(map(serial_of, row.cells))]
    headers = [row for row in text_rows if is_header(row.cells)] or _partial_headers(rows, text_rows)
    outcomes: list[Outcome] = []
    for header, body in _sections(rows, headers):
        layout = find_layout(header, body)
        if layout is None:
            return None
        titled = header is None or body[0].line < header.line
        outcomes += read_rows(_without_title(body, layout) if titled else body, layout)
    return sorted(outcomes, key=lambda outcome: outcome.line) if outcomes or headers else None


def read_rows(rows: Sequence[Row], layout: Layout) -> list[Outcome]:
    """Return an outcome for each row."""
    # A column may hold other long numbers, as rows with a proper key show. It is ignored when we look for
    # a key in the wrong column.
    keyed = (row for row in rows if is_key(row.cell(layout.key)))
    ignored = {column for row in keyed for column, cell in enumerate(row.cells) if resembles_key(cell)}
    outcomes = [_read_row(row, layout, ignored | {layout.key}) for row in rows]
    devices = {outcome.serial: outcome.name for outcome in outcomes if isinstance(outcome, KeyRow)}
    uses = Counter(devices.values())
    return [
        _with_room(outcome, row, layout)
        if isinstance(outcome, KeyRow) and uses[outcome.name] > 1
        else outcome
        for row, outcome in zip(rows, outcomes, strict=True)
    ]


def _has_key(row: Row) -> bool:
    return any(map(resembles_key, row.cells))


def _sections(rows: Sequence[Row], headers: list[Row]) -> Iterable[tuple[Row | None, Sequence[Row]]]:
    """Return each header with its rows. A file may join several lists that have different columns."""
    if not headers:
        return [(None, rows)]
    header = headers[0]
    # The rows above the first header are dropped as a title, unless sorting or joining has put devices there.
    above = [row for row in rows if row.line < header.line]
    if not any(any(map(is_key, r.cells)) or (_has_key(r) and any(map(serial_of, r.cells))) for r in above):
        rows = rows[len(above) :]
    starts = {row.line for row in headers}
    sections: dict[tuple[str, ...], tuple[Row, list[Row]]] = {}
    for row in rows:
        if row.line in starts:
            header = row
        else:
            sections.setdefault(header.cells, (header, []))[1].append(row)
    return sections.values()


def _partial_headers(rows: Sequence[Row], text_rows: list[Row]) -> list[Row]:
    """Return a header of which only some words are known, and its repeats."""
    first = next((row for row in rows if _has_key(row)), None)
    if first is None:
        return []
    for row in reversed([row for row in text_rows if row.line < first.line]):
        roles = {role_of(cell) for cell in row.cells} - {None}
        over_keys = [row.cell(column) for column, cell in enumerate(first.cells) if resembles_key(cell)]
        # A title may use a header's words, but it does not line up with the keys.
        if Role.KEY in roles:
            fits = Role.KEY in map(role_of, over_keys)
        else:
            fits = any(over_keys) and (len(roles) > 1 or not roles.isdisjoint(SERIAL_ROLES))
        if fits and sum(map(bool, row.cells)) > 1:
            return [other for other in text_rows if other.cells == row.cells]
    return []


def _without_title(rows: Sequence[Row], layout: Layout) -> Sequence[Row]:
    def is_device(row: Row) -> bool:
        captioned = row.cells[0].endswith(":") or role_of(row.cells[0]) is Role.OTHER
        return _has_key(row) or (serial_of(row.cell(layout.serial)) is not None and not captioned)

    return rows[next(index for index, row in enumerate(rows) if is_device(row)) :]


def _read_row(row: Row, layout: Layout, ignored: set[int]) -> Outcome:
    serial_cell, key_cell = row.cell(layout.serial), row.cell(layout.key)
    serial = serial_of(serial_cell)
    is_sum = len(serial_cell) <= len(str(MAX_ROWS)) and any(map(is_total, row.cells))
    if not _has_key(row) and (is_sum or not (serial or digits_of(key_cell))):
        return refuse(row.line, "not_a_device")
    if fault := _key_fault(row, layout, ignored, serial):
        cause, detail = fault
        return refuse(row.line, cause, None if _splits_key(row, layout.serial) else serial, detail)
    if serial is None:
        return refuse(row.line, "serial_invalid" if serial_cell else "serial_missing")
    key = digits_of(key_cell) or None

    def first_text(columns: Iterable[int]) -> str | None:
        return next(filter(None, (name_of(row.cell(column), serial, key) for column in columns)), None)

    return KeyRow(row.line, serial, key, first_text(layout.names), first_text(layout.rooms))


def _key_fault(row: Row, layout: Layout, ignored: set[int], serial: str | None) -> tuple[str, str] | None:
    cell = row.cell(layout.key)
    if is_rounded(cell):
        return "key_is_number", ""
    if says_no_key(cell) or (is_key(cell) and not isinstance(cell, Number)):
        return None
    elsewhere = (other for column, other in enumerate(row.cells) if column not in ignored)
    if not resembles_key(cell) and any(map(resembles_key, elsewhere)):
        return "key_misplaced", ""
    if isinstance(cell, Number):
        return "key_is_number", ""
    try:
        parse_key(cell)
    except InvalidKeyError as error:
        length = error.length
    if not cell:
        return ("key_misplaced", "") if _splits_key(row, layout.serial) else None
    if not length:
        return "key_not_hex", ""
    joined = length == KEY_DIGITS + 8 and serial is not None and digits_of(cell).startswith(serial)
    return ("key_with_serial" if joined else "key_length"), str(length)


def _splits_key(row: Row, column: int | None) -> bool:
    """Tell whether a cell may be a piece of a key that is spread over its neighbours."""
    if column is None:
        return False
    sizes = [len(digits_of(cell)) or KEY_DIGITS + 1 for cell in row.cells]
    edges = list(accumulate(sizes, initial=0))
    return not {edge + KEY_DIGITS for edge in edges[: column + 1]}.isdisjoint(edges[column + 1 :])


def _with_room(device: KeyRow, row: Row, layout: Layout) -> KeyRow:
    """Tell devices of the same name apart by their rooms."""
    room = next(filter(None, (row.cell(column) for column in layout.rooms)), None)
    if not room or not device.name or name_of(room, device.serial, device.key) in {None, device.name}:
        return device
    return replace(device, name=name_of(f"{room} {device.name}", device.serial, device.key) or device.name)
