"""Turn rows of cells into devices and refusals."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from ..identity import KEY_DIGITS, InvalidKeyError, parse_key
from .cells import (
    MAX_NAME_LENGTH,
    Number,
    digits_of,
    is_key,
    is_rounded,
    name_of,
    resembles_key,
    says_no_key,
    serial_of,
)
from .columns import Layout, find_layout
from .grid import Row
from .headers import SERIAL_ROLES, Role, is_header, is_total, role_of
from .meters import MeterColumns
from .results import MAX_ROWS, CellError, KeyRow, MeterRow, RefusedRow, refuse


@dataclass(frozen=True)
class RowOfDevice:
    """What one row says of a device. If its meter is refused, its serial and key still count."""

    device: KeyRow
    is_of_site: bool = False
    states_key: bool = True  # a site file may have the key on only one of a device's rows
    meter: MeterRow | None = None
    refusal: RefusedRow | None = None


type Outcome = RowOfDevice | RefusedRow


def read_table(rows: Sequence[Row]) -> tuple[list[Outcome], list[str]] | None:
    """Return an outcome for each row but titles and headers, and the columns that are not read.

    Return None if there is neither a key column nor the header of a site file.
    """
    text_rows = [row for row in rows if not _has_key(row) and not any(map(serial_of, row.cells))]
    headers = [row for row in text_rows if is_header(row.cells)] or _partial_headers(rows, text_rows)
    outcomes: list[Outcome] = []
    unread: list[str] = []
    for header, body in _sections(rows, headers):
        layout = find_layout(header, body)
        if layout is None:
            return None
        if header is None or body[0].line < header.line:
            body = _without_title(body, layout)
        outcomes += read_rows(body, layout)
        unread += layout.unread(body)
    outcomes.sort(key=lambda each: each.line if isinstance(each, RefusedRow) else each.device.line)
    return (outcomes, unread) if outcomes or headers else None


def read_rows(rows: Sequence[Row], layout: Layout) -> list[Outcome]:
    """Return an outcome for each row."""
    # A column may hold other long numbers, as rows with a proper key show. It is ignored when we look for
    # a key in the wrong column.
    keyed = (row for row in rows if is_key(row.cell(layout.key)))
    ignored = {column for row in keyed for column, cell in enumerate(row.cells) if resembles_key(cell)}
    ignored |= {c for c in layout.site.values() if not any(is_key(row.cell(c)) for row in rows)}
    read = [(row, _read_row(row, layout, {*ignored, layout.key})) for row in rows]
    columns = MeterColumns(layout.header, layout.site, rows) if layout.header and layout.site else None
    # A key file names a device once, however many rows it has. A site file names each meter.
    names = {
        (each.serial, columns and row.cell(layout.site.get(Role.INPUT))): each.name
        for row, each in read
        if isinstance(each, KeyRow)
    }
    uses = Counter(names.values())
    outcomes: list[Outcome] = []
    for row, each in read:
        if isinstance(each, RefusedRow):
            outcomes.append(each)
            continue
        device = replace(each, name=_in_room(each, each.name)) if uses[each.name] > 1 else each
        outcomes.append(_site_row(row, device, layout, columns) if columns else RowOfDevice(device))
    return outcomes


def _site_row(row: Row, device: KeyRow, layout: Layout, columns: MeterColumns) -> RowOfDevice:
    name, room, floor = (
        _first_text(row, device, [layout.site.get(role)])
        for role in (Role.DEVICE_NAME, Role.DEVICE_ROOM, Role.FLOOR)
    )
    own = RowOfDevice(
        replace(device, name=name, room=room), is_of_site=True, states_key=bool(row.cell(layout.key))
    )
    if not columns.has_meter(row):
        return replace(
            own, device=replace(device, name=name or device.name, room=room or device.room, floor=floor)
        )
    try:
        meter = columns.read(row, device.key)
    except CellError as error:
        return replace(own, refusal=refuse(row.line, error.cause, device.serial, error.cell))
    has_name = _first_text(row, device, layout.names)
    name = (
        device.name if has_name else _in_room(device, name_of(columns.hot_or_cold(row), device.serial, None))
    )
    return replace(own, meter=replace(meter, name=name, room=device.room, floor=floor))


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


def _read_row(row: Row, layout: Layout, ignored: set[int | None]) -> KeyRow | RefusedRow:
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
    device = KeyRow(row.line, serial, digits_of(key_cell) or None, None)
    rooms = (column for column in layout.rooms if column != layout.flat)
    room = _joined(_first_text(row, device, [layout.flat]), _first_text(row, device, rooms))
    name = _first_text(row, device, layout.names) or room or _first_text(row, device, layout.labels)
    return replace(device, name=name, room=room)


def _key_fault(
    row: Row, layout: Layout, ignored: set[int | None], serial: str | None
) -> tuple[str, str] | None:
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
        # A meter's numbers may add up to as many digits as a key has.
        return ("key_misplaced", "") if not layout.site and _splits_key(row, layout.serial) else None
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


def _first_text(row: Row, device: KeyRow, columns: Iterable[int | None]) -> str | None:
    cells = filter(None, map(row.cell, columns))
    return next(filter(None, (name_of(cell, device.serial, device.key) for cell in cells)), None)


def _joined(outer: str | None, inner: str | None) -> str | None:
    """Put a flat before its room, or a room before a name, unless it is there already."""
    if not outer or not inner or f"{inner} ".casefold().startswith(f"{outer} ".casefold()):
        return inner or outer
    return f"{outer} {inner}"[:MAX_NAME_LENGTH].rstrip()


def _in_room(device: KeyRow, name: str | None) -> str | None:
    """Tell things of the same name apart by their rooms."""
    return name and (name_of(_joined(device.room, name) or "", device.serial, device.key) or name)
