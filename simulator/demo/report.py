"""What `--once` waits for, and prints."""

from collections.abc import Collection
from contextlib import suppress

from ..client import Client
from ..connection import Json
from ..support import wait_for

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
