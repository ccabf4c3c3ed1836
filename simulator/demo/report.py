"""What `--once` waits for, and prints."""

from collections.abc import Collection
from contextlib import suppress

from ..client import Client
from ..support import wait_for

_TIMEOUT = 60
_NO_VALUE = ("unknown", "unavailable")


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
            unit = "" if state["state"] in _NO_VALUE else state["attributes"].get("unit_of_measurement", "")
            print(f"  {name:<32}{state['state']} {unit}".rstrip())
    absent = missing()
    print(f"\nMissing: {', '.join(absent)}" if absent else "\nAll have arrived.")
    return not absent
