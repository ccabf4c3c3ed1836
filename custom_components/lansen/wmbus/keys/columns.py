"""Find the columns of the serial, the key, the name and the meter, by header and by content."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from .cells import digits_of, is_key, is_long_serial, name_of, resembles_key, says_no_key, serial_of
from .grid import Row, column_letters
from .headers import METER_ROLES, SERIAL_ROLES, Role, is_flat, role_of, site_roles
from .meters import is_kind
from .results import KeyFileError

_WORD = re.compile(r"[^\W\d_]{2}")
_PRODUCT_CODE = re.compile(r"LAN-", re.IGNORECASE)

type Roles = dict[int, Role | None]


@dataclass(frozen=True)
class Layout:
    """Column numbers. `names` and `rooms` are in order of preference."""

    serial: int | None
    key: int | None
    names: tuple[int, ...] = ()
    rooms: tuple[int, ...] = ()
    flat: int | None = None
    labels: tuple[int, ...] = ()  # they give a name where there is no room either
    site: Mapping[Role, int] = field(default_factory=dict)  # empty, unless it is a site file
    header: Row | None = None

    def unread(self, rows: Sequence[Row]) -> list[str]:
        """Return the columns that hold something and are not read: their headers, or else their letters."""
        if self.header is None:
            return []
        read = {self.serial, self.key, *self.names, *self.rooms, *self.labels, *self.site.values()}
        filled = {column for row in rows for column, cell in enumerate(row.cells) if cell}
        return [name_of(self.header.cell(c), "/", None) or column_letters(c) for c in sorted(filled - read)]


def find_layout(header: Row | None, rows: Sequence[Row]) -> Layout | None:
    """Return which column holds what, or None if there is no key column."""
    if header and (site := _site_layout(header, rows)):
        return site
    roles = dict(enumerate(map(role_of, header.cells))) if header else {}
    key = _key_column(roles, rows)
    if key is None:
        return None
    roles.pop(key, None)
    serial = _headed_serial_column(roles, rows)
    if serial is None:
        serial = _unheaded_serial_column(roles, rows, key)
    # Without any whole key, the serials may be joined to the keys. Each row's own refusal then says more.
    if serial is None and any(is_key(row.cell(key)) for row in rows):
        raise KeyFileError("no_serial_column")
    if header is None:
        return Layout(serial, key, _unheaded_name_column(rows, key))
    return _headed_layout(header, roles, rows, serial, key)


def _site_layout(header: Row, rows: Sequence[Row]) -> Layout | None:
    roles = dict(enumerate(site_roles(header.cells)))
    if (serial := _headed_serial_column(roles, rows)) is None:
        return None
    # A column headed Type may hold the kinds of meter, or the products.
    if not _headed(roles, Role.KIND):
        roles |= dict.fromkeys(_fullest(rows, is_kind, _headed(roles, Role.TYPE).__contains__), Role.KIND)
    if _headed(roles, Role.KEY):
        key = _key_column(roles, rows)
    else:
        unknown = _fullest(rows, is_key, lambda column: roles.get(column) is None)
        key = _choose(unknown, rows, digits_of, "ambiguous_key") if unknown else None
    return _headed_layout(header, roles, rows, serial, key)


def _headed_layout(
    header: Row, roles: Roles, rows: Sequence[Row], serial: int | None, key: int | None
) -> Layout:
    labels = [c for c in _headed(roles, Role.LABEL) if not any(serial_of(row.cell(c)) for row in rows)]
    rooms = _headed(roles, Role.ROOM, Role.PLACE)
    names = _headed(roles, Role.NAME)
    for column in _headed(roles, Role.DESCRIPTION):
        # A supplier's description is the product's code, which says less than a room.
        if any(_PRODUCT_CODE.match(row.cell(column)) for row in rows):
            labels.append(column)
        else:
            names += [*labels, column]
    site = {}
    for role in (*METER_ROLES, Role.FLOOR, Role.DEVICE_NAME, Role.DEVICE_ROOM):
        if columns := _headed(roles, role):
            site[role] = _choose(columns, rows, str, "ambiguous_column")
    flat = next((column for column in rooms if is_flat(header.cell(column))), None)
    return Layout(serial, key, tuple(names), tuple(rooms), flat, tuple(labels), site, header)


def _headed(roles: Roles, *wanted: Role) -> list[int]:
    return [column for role in wanted for column in roles if roles[column] is role]


def _fullest(rows: Sequence[Row], test: Callable[[str], object], allowed: Callable[[int], bool]) -> list[int]:
    """Return the columns where most cells pass the test; a few stray cells do not make a column."""
    votes = Counter(
        c for row in rows for c, cell in enumerate(row.cells) if cell and allowed(c) and test(cell)
    )
    most = max(votes.values(), default=0)
    return sorted(column for column, count in votes.items() if count * 2 > most)


def _choose(columns: list[int], rows: Sequence[Row], value: Callable[[str], object], cause: str) -> int:
    """Return the column with the most values. Raise if the columns disagree in any row."""
    if len(columns) > 1 and any(
        len({value(row.cell(c)) or None for c in columns} - {None}) > 1 for row in rows
    ):
        raise KeyFileError(cause, ", ".join(map(column_letters, columns)))
    return max(columns, key=lambda column: sum(bool(value(row.cell(column))) for row in rows))


def _key_column(roles: Roles, rows: Sequence[Row]) -> int | None:
    headed = _headed(roles, Role.KEY)

    def allowed(column: int) -> bool:
        return column in headed if headed else roles.get(column) is not Role.OTHER

    columns = (
        _fullest(rows, lambda cell: is_key(cell) or says_no_key(cell), allowed)
        or _fullest(rows, resembles_key, allowed)
        or headed[:1]
    )
    return _choose(columns, rows, digits_of, "ambiguous_key") if columns else None


def _headed_serial_column(roles: Roles, rows: Sequence[Row]) -> int | None:
    for role in SERIAL_ROLES:
        headed = _headed(roles, role)
        columns = _fullest(rows, serial_of, headed.__contains__) if headed else []
        if role is Role.ID:
            columns = [column for column in columns if not _are_row_numbers(_numbers(rows, column))]
        if columns:
            return _choose(columns, rows, serial_of, "ambiguous_serial")
        if headed and role in {Role.SERIAL, Role.QUALIFIED_SERIAL}:
            return headed[0]
    return None


def _unheaded_serial_column(roles: Roles, rows: Sequence[Row], key: int) -> int | None:
    keyed = [row for row in rows if resembles_key(row.cell(key))] or rows
    numbers = {column: _numbers(keyed, column) for column in range(max(len(row.cells) for row in keyed))}
    possible = {c for c in numbers if c != key and roles.get(c) is None and not _are_row_numbers(numbers[c])}
    columns = _fullest(keyed, serial_of, possible.__contains__)
    labels = [c for c in columns if all(cell.upper().startswith("LAS") for cell in numbers[c])]
    # A column that varies is preferred, since an order number is the same on every row. A constant column
    # is still possible, because the file may list one device twice.
    varying = [c for c in columns if len(set(numbers[c])) > 1]
    if not any(is_long_serial(cell) for c in varying for cell in numbers[c]):
        varying = []
    columns = labels or varying or columns
    return _choose(columns, keyed, serial_of, "ambiguous_serial") if columns else None


def _numbers(rows: Sequence[Row], column: int) -> list[str]:
    return [cell for row in rows if (cell := row.cell(column)) and serial_of(cell)]


def _are_row_numbers(cells: list[str]) -> bool:
    """Tell whether cells run 1, 2, 3, perhaps with gaps where rows were deleted."""
    if not cells or not all(re.fullmatch("0|[1-9][0-9]{0,4}", cell) for cell in cells):
        return False
    return int(cells[0]) < 10 and all(0 < int(b) - int(a) < 10 for a, b in pairwise(cells))


def _unheaded_name_column(rows: Sequence[Row], key: int) -> tuple[int, ...]:
    """Return the column with the most varied text, unless that text is the same for every device."""
    devices = [row for row in rows if resembles_key(row.cell(key))]
    words = {
        (column, cell)
        for row in devices
        for column, cell in enumerate(row.cells)
        if _WORD.search(cell) and not (_PRODUCT_CODE.match(cell) or serial_of(cell) or resembles_key(cell))
    }
    variety = Counter(column for column, _ in words)
    if not variety:
        return ()
    best = max(sorted(variety), key=variety.__getitem__)
    names, keys = ({row.cell(column) for row in devices} for column in (best, key))
    return () if len(names) == 1 < len(keys) else (best,)
