"""Joins the rows of one serial into a device, and refuses those that contradict each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .results import KeyFile, KeyRow, MeterRow, RefusedRow, refuse
from .table import Outcome, RowOfDevice


def join_rows(outcomes: Iterable[Outcome], unread_columns: Iterable[str]) -> KeyFile:
    """Return the devices and the refused rows, each in the file's order."""
    outcomes = list(outcomes)
    by_serial: defaultdict[str, list[RowOfDevice]] = defaultdict(list)
    for row in outcomes:
        if isinstance(row, RowOfDevice):
            by_serial[row.device.serial].append(row)
    devices: list[KeyRow] = []
    refusals: dict[int, RefusedRow] = {}  # by the row's id, since each sheet has its own line numbers
    for rows in by_serial.values():
        if conflicts := dict(_key_conflicts(rows)):
            refusals |= conflicts
        else:
            conflicts = dict(_meter_conflicts(rows))
            refusals |= conflicts | {id(row): row.refusal for row in rows if row.refusal}
            meters = {row.meter.input: row.meter for row in rows if row.meter and id(row) not in conflicts}
            devices.append(_device(rows, tuple(meters.values())))
    refused = (row if isinstance(row, RefusedRow) else refusals.get(id(row)) for row in outcomes)
    is_site_file = any(row.is_of_site for rows in by_serial.values() for row in rows)
    return KeyFile(
        tuple(devices), tuple(filter(None, refused)), tuple(dict.fromkeys(unread_columns)), is_site_file
    )


def _key_conflicts(rows: list[RowOfDevice]) -> Iterator[tuple[int, RefusedRow]]:
    lines: dict[str | None, int] = {}
    for row in rows:
        if row.states_key:
            lines.setdefault(row.device.key, row.device.line)
    if len(lines) > 1:
        for row in rows:
            rival = next(line for key, line in lines.items() if key != row.device.key)
            yield id(row), refuse(row.device.line, "conflicting_keys", row.device.serial, str(rival))


def _meter_conflicts(rows: list[RowOfDevice]) -> Iterator[tuple[int, RefusedRow]]:
    by_input: defaultdict[str | None, dict[MeterRow, int]] = defaultdict(dict)
    for row in rows:
        if row.meter:
            by_input[row.meter.input].setdefault(replace(row.meter, line=0), row.meter.line)
    has_several = len(by_input) > 1 or any(row.refusal for row in rows)
    for row in rows:
        if meter := row.meter:
            own, alike = replace(meter, line=0), by_input[meter.input]
            if meter.input is None and (has_several or len(alike) > 1):
                yield id(row), refuse(meter.line, "input_missing", row.device.serial)
            elif rival := next((line for other, line in alike.items() if other != own), None):
                yield id(row), refuse(meter.line, "conflicting_meters", row.device.serial, str(rival))


def _device(rows: list[RowOfDevice], meters: tuple[MeterRow, ...]) -> KeyRow:
    devices = [row.device for row in rows]
    name = next(filter(None, (device.name for device in devices)), None)
    room, floor = next(((device.room, device.floor) for device in devices if device.room), (None, None))
    device = replace(devices[0], name=name, room=room, floor=floor, meters=meters)
    device = with_defaults(replace(device, key=next(filter(None, (each.key for each in devices)), None)))
    # It is not called after one meter just because the other's row is refused.
    is_one_of_several = not name and meters and any(row.refusal for row in rows)
    return replace(device, name=device.room) if is_one_of_several else device


def with_defaults(device: KeyRow) -> KeyRow:
    """Give a device that has no name or room of its own the room that its meters share, and a name."""
    places = {meter.room: meter.floor for meter in reversed(device.meters) if meter.room}
    if not device.room and len(places) == 1:
        room, floor = places.popitem()
        device = replace(device, room=room, floor=floor)
    if device.name or not device.meters:
        return device
    return replace(device, name=(device.meters[0].name if len(device.meters) == 1 else None) or device.room)
