"""A real Home Assistant with the probe in it, and the devices and receivers around it."""

import json
import re
import shutil
import sqlite3
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import batched
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from simulator.broker import MAX_QUEUED_MESSAGES, Broker
from simulator.config_folder import INTEGRATION
from simulator.devices import Device
from simulator.gateway import GW5
from simulator.home_assistant import HomeAssistant
from simulator.sticks import PtyStick
from simulator.support import ROOT, wait_for

from .figure import Figure, require
from .traffic import Sent, key_file, readings, send

DEVICES = 2000
PATIENCE = 600
RELEASE = "884a624"  # 1.0.0

_BARE, _PROBE = "lansen_bare", "lansen_probe"
_ABOUT_US = re.compile(r"custom_components[./]lansen|\slansen(_bare)?\b")
# The second is said of whichever entity a long garbage collection happens to interrupt.
_HARMLESS = re.compile("We found a custom integration|Updating state for .* took")
_NEED_RECORDER = re.compile(r"^(recorder|history|logbook|energy):\n", re.MULTILINE)


class Site(ExitStack):
    """Runs inside `with`: our integration, the `released` one, or the `bare` one with a site's inventory."""

    def __init__(
        self, *, recorder: bool = True, bare: dict[str, Any] | None = None, released: bool = False
    ) -> None:
        super().__init__()
        integration = self._unpack_release() if released else INTEGRATION
        # A copy, so that an edit during a long run cannot change what is measured.
        self.home = HomeAssistant(
            integration=None if bare else integration, copy=True, configuration=f"{_PROBE}:\n"
        )
        self.client, self.folder = self.home.client, self.home.folder
        self._install(_PROBE, dependencies=["websocket_api"])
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

    def _unpack_release(self) -> Path:
        inside, folder = INTEGRATION.relative_to(ROOT), self.enter_context(TemporaryDirectory())
        archive = subprocess.run(["git", "archive", RELEASE, inside], cwd=ROOT, capture_output=True)
        require(not archive.returncode, f"It needs a clone that has commit {RELEASE}")
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        return folder / inside

    def _install(self, domain: str, **more: object) -> None:
        """Its manifest is written here, since HACS's default list refuses a repository with several."""
        target = self.folder / "custom_components" / domain
        shutil.copytree(Path(__file__).with_name("integrations") / domain, target)
        manifest = {"domain": domain, "name": domain, "version": "1.0.0"} | more
        (target / "manifest.json").write_text(json.dumps(manifest))

    def _install_bare(self, inventory: dict[str, Any]) -> None:
        self._install(_BARE, config_flow=True)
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
        return self.client.command(_PROBE, method=method, arguments=arguments)

    def query(self, sql: str) -> list[Any]:
        """Read the recorder's database, once it has caught up."""
        with self.database() as database:
            return database.execute(sql).fetchall()

    def database(self) -> closing[sqlite3.Connection]:
        self.probe("await_recorder")
        return closing(sqlite3.connect(self.folder / "home-assistant_v2.db"))

    def add_stick(self, model: str = "im871a") -> PtyStick:
        stick = self.enter_context(PtyStick(model))
        self.client.add_stick(stick.path, model)
        wait_for(lambda: stick.listening, "the stick to be set up")
        return stick

    def add_broker(self, max_queued_messages: int = MAX_QUEUED_MESSAGES) -> Broker:
        broker = self.enter_context(Broker(max_queued_messages))
        self.client.add_broker(broker.port)
        return broker

    def add_gateway(self, gateway: GW5, max_queued_messages: int = MAX_QUEUED_MESSAGES) -> Broker:
        """Add a broker and a receiver, and return once the gateway's status has come through them."""
        broker = self.add_broker(max_queued_messages)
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
        self.wait_for_readings(devices)
        return stick

    def wait_for_readings(self, devices: list[Device]) -> None:
        self.client.wait_for_states(readings(devices), PATIENCE)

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
