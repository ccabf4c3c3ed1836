"""What `--once` waits for, and prints."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ..client import Client
from ..connection import Json
from ..support import wait_for
from .flats import call
from .house import FROST, House

_TIMEOUT = 60
_NO_VALUE = ("unknown", "unavailable")
# By device class. "Battery off" would read as a fault.
_WORDS = {
    ("battery", "off"): "normal",
    ("battery", "on"): "low",
    ("tamper", "off"): "clear",
    ("tamper", "on"): "detected",
}


def _value(state: Json) -> str:
    value, attributes = str(state["state"]), state["attributes"]
    if value in _NO_VALUE:
        return value
    word = _WORDS.get((attributes.get("device_class"), value))
    return word or f"{value} {attributes.get('unit_of_measurement', '')}".rstrip()


def report(client: Client, expected: Collection[str]) -> bool:
    """Print each device's states, and return whether all the expected entities have a value."""

    def missing() -> list[str]:
        states = client.states()
        arrived = {name for name in states if states[name]["state"] not in _NO_VALUE}
        return [name for name in expected if name not in arrived]

    with suppress(TimeoutError):
        wait_for(lambda: not missing(), "the entities", _TIMEOUT)
    entities, states = client.entities(), client.states()
    for device in client.command("config/device_registry/list"):
        own = [states[name] for name in states if entities[name]["device_id"] == device["id"]]
        if own:
            print(f"\n{device['name']}")
        for state in own:
            name = state["attributes"]["friendly_name"].removeprefix(device["name"]).strip()
            print(f"  {name:<32}{_value(state)}")
    absent = missing()
    print(f"\nMissing: {', '.join(absent)}" if absent else "\nAll have arrived.")
    return not absent


def report_frost(client: Client, house: House) -> bool:
    """Print the stored week's hours of frost, and return whether that is their true number."""
    since = (datetime.now(UTC) - timedelta(days=8)).isoformat()
    sensor = client.entities()[f"{house.outdoors.serial}_temperature"]["entity_id"]

    def hours() -> object:
        (row,) = call(client, "get_climate", entity_id=sensor, since=since, below=FROST)["sensors"]
        return row["hours_below"]

    with suppress(TimeoutError):
        wait_for(lambda: hours() == len(house.cold_hours), "the uploaded hours", _TIMEOUT, pause=1)
    found = hours()
    print(f"Hours below {FROST} °C: {found}, and truly {len(house.cold_hours)}.")
    return found == len(house.cold_hours)
