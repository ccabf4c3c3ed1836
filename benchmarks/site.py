"""A real Home Assistant with the probe in it, and the devices and receivers around it."""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import batched
from pathlib import Path
from typing import Any, Self

from simulator.broker import Broker
from simulator.config_folder import INTEGRATION
from simulator.devices import Device
from simulator.gateway import GW5
from simulator.home_assistant import HomeAssistant
from simulator.sticks import PtyStick
from simulator.support import wait_for

from .figure import Figure, require
from .install import install
from .traffic import Sent, key_file, readings, send

DEVICES = 2000
PATIENCE = 600

_BARE = "lansen_bare"
_ABOUT_US = re.compile(r"custom_components[./]lansen|\slansen(_bare)?\b")
# The second is said of whichever entity a long garbage collection happens to interrupt.
_HARMLESS = re.compile("We found a custom integration|Updating state for .* took")
_NEED_RECORDER = re.compile(r"^(recorder|history|logbook|energy):\n", re.MULTILINE)


class Site(ExitStack):
    """Runs inside `with`. Given another site's inventory, it runs the bare integration instead of ours."""

    def __init__(
        self, *, recorder: bool = True, bare: dict[str, Any] | None = None, integration: Path = INTEGRATION
    ) -> None:
        super().__init__()
        # A copy, so that an edit during a long run cannot change what is measured.
        self.home = HomeAssistant(
            integration=None if bare else integration, copy=True, configuration="lansen_probe:\n"
        )
        self.client, self.folder = self.home.client, self.home.folder
        install("lansen_probe", self.folder)
        if bare:
            self._install_bare(bare)
        if not recorder:
            configuration = self.folder / "configuration.yaml"
            configuration.write_text(_NEED_RECORDER.sub("", configuration.read_text()))

    def __enter__(self) -> Self:
        self.enter_context(self.home)
        # A recorder that is behind would take minutes to stop in good order.
        self.callback(self.home.kill)
        return self

    def _install_bare(self, inventory: dict[str, Any]) -> None:
        install(_BARE, self.folder)
        (self.folder / f"{_BARE}.json").write_text(json.dumps(inventory))
        path = self.folder / ".storage" / "core.config_entries"
        store = json.loads(path.read_text())
        store["data"]["entries"] += [
            {"entry_id": entry_id, "unique_id": device["id"], "title": device["name"]}
            | {"domain": _BARE, "version": 1, "source": "import", "data": {}}
            for entry_id, device in inventory.items()
        ]
        path.write_text(json.dumps(store))

    def probe(self, method: str, *arguments: object) -> Any:
        """Call a method of the probe."""
        return self.client.command("lansen_probe", method=method, arguments=arguments)

    def query(self, sql: str) -> list[Any]:
        """Read the recorder's database, once it has caught up."""
        self.probe("await_recorder")
        with closing(
            sqlite3.connect(f"file:{self.folder}/home-assistant_v2.db?mode=ro", uri=True)
        ) as database:
            return database.execute(sql).fetchall()

    def add_stick(self, model: str = "im871a") -> PtyStick:
        stick = self.enter_context(PtyStick(model))
        self.client.add_stick(stick.path, model)
        wait_for(lambda: stick.listening, "the stick to be set up")
        return stick

    def add_gateway(self, gateway: GW5) -> Broker:
        """Add a broker and a receiver, and return once the gateway's status has come through them."""
        broker = self.enter_context(Broker())
        self.client.add_broker(broker.port)
        self.client.add_mqtt_receiver()
        self.client.wait_for_subscription(
            lambda: broker.publish(gateway.status_topic, gateway.status_packet()), gateway.serial, pause=1
        )
        return broker

    def add_devices(self, devices: list[Device]) -> None:
        result = self.client.import_keys("keys.csv", key_file(devices))
        require(result["description_placeholders"]["new"] == str(len(devices)), f"The import gave {result}")

    def hear(self, stick: PtyStick, devices: Iterable[Device]) -> None:
        """Have each device send once, and wait until that is shown."""
        for batch in batched(map(send, devices), 500, strict=False):
            for sent in batch:
                stick.hear(sent.frame, sent.rssi)
            self.wait_until_shown(batch[-1])

    def commission(self, devices: list[Device]) -> PtyStick:
        """Add the devices and a stick, and let them have their entities."""
        self.add_devices(devices)
        stick = self.add_stick()
        self.hear(stick, devices)
        self.client.wait_for_states(readings(devices), PATIENCE)
        return stick

    def wait_until_shown(self, sent: Sent) -> None:
        """Wait for a telegram's value, and so for all that went the same way before it."""
        shown = (str(sent.value), f"{sent.value:g}")
        wait_for(lambda: self.probe("state", sent.unique_id) in shown, sent.unique_id, PATIENCE, 0.05)

    def require_quiet_log(self) -> None:
        """Refuse a run in which anything went wrong."""
        errors = [
            text for text in self.home.complaints() if _ABOUT_US.search(text) and not _HARMLESS.search(text)
        ]
        require(not errors, f"The log has: {''.join(errors[:3])}")

    @contextmanager
    def watching_loop(self) -> Iterator[list[Figure]]:
        """Give a list that afterwards tells how the event loop was held."""
        figures: list[Figure] = []
        self.probe("watch_loop")
        yield figures
        holds = self.probe("holds")
        ours, our_place = holds["ours"]
        figures += (
            Figure("Our longest hold of the event loop", ours * 1000, "ms", at_most=100, note=our_place),
            Figure("Longest garbage collection", holds["collection"] * 1000, "ms"),
        )
