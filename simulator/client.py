"""What a user does in Home Assistant, done through its API."""

from collections.abc import Callable, Mapping
from typing import Any

from .connection import ApiError, Connection, Json
from .support import LOOPBACK, wait_for

DOMAIN = "lansen"
_FLOWS = "/api/config/config_entries/flow"
_OPTIONS = "/api/config/config_entries/options/flow"


def _created(result: Json) -> Json:
    if result["type"] != "create_entry":
        raise ApiError(f"The flow did not finish: {result.get('errors') or result.get('reason') or result}")
    return result


class Client(Connection):
    """Flows, entries and states. Entities are named by their unique ids throughout."""

    def flow(self, *answers: Json, domain: str = DOMAIN) -> Json:
        """Start a config flow, answer its steps, and return the last result."""
        return self.answer(self.request("POST", _FLOWS, {"handler": domain}), *answers)

    def answer(self, flow: Json, *answers: Json) -> Json:
        """Go on with a config flow or a discovery card, waiting out any progress step."""
        path = f"{_FLOWS}/{flow['flow_id']}"

        def settled() -> Json | None:
            result: Json = self.request("GET", path)
            return None if result["type"] == "progress" else result

        for answer in answers:
            flow = self.request("POST", path, answer)
            if flow["type"] == "progress":
                flow = wait_for(settled, "a flow's progress step", 300)
        return flow

    def options(self, entry_id: str, *answers: Json) -> None:
        """Take an entry's options flow to its end."""
        flow = self.request("POST", _OPTIONS, {"handler": entry_id})
        for answer in answers:
            flow = self.request("POST", f"{_OPTIONS}/{flow['flow_id']}", answer)
        _created(flow)

    def add_stick(self, path: str, model: str = "auto") -> str:
        """Add a serial receiver, and return its entry id."""
        return self._add("serial", {"device": path, "model": model})

    def add_mqtt_receiver(self, topic: str = "LAS/W/#") -> str:
        """Add an MQTT receiver, and return its entry id."""
        return self._add("mqtt", {"topic": topic})

    def add_device(self, serial: str, key: str | None = None) -> str:
        """Add a device by its serial, and return its entry id."""
        return self._add("device", {"serial": serial} | ({"key": key} if key else {}))

    def add_broker(self, port: int) -> str:
        """Set up Home Assistant's MQTT integration, and return its entry id."""
        other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        result = self.flow({"broker": LOOPBACK, "port": port, "other_settings": other}, domain="mqtt")
        return str(_created(result)["result"]["entry_id"])

    def import_keys(self, name: str, content: bytes, **choices: bool) -> Json:
        """Upload a key file, confirm the preview, and return the flow's last result."""
        preview = self.flow({"next_step_id": "import_keys"}, {"file": self.upload(name, content)})
        if preview["type"] != "form" or preview["errors"]:
            raise ApiError(f"The key file was refused: {preview}")
        return self.answer(preview, choices)

    def cards(self) -> dict[str, Json]:
        """Return the discovery cards by serial."""
        return {
            flow["context"]["unique_id"]: flow
            for flow in self.command("config_entries/flow/progress")
            if flow["handler"] == DOMAIN and flow["context"]["source"] == "integration_discovery"
        }

    def wait_for_subscription(self, publish: Callable[[], object], serial: str, pause: float = 0.1) -> None:
        """Publish until a serial has its card: Home Assistant subscribes a moment after it is asked to."""

        def heard() -> bool:
            publish()
            return serial in self.cards()

        wait_for(heard, f"{serial} to be heard over MQTT", pause=pause)

    def needs_key(self, card: Json) -> bool:
        form = self.request("GET", f"{_FLOWS}/{card['flow_id']}")
        return any(field["name"] == "key" for field in form["data_schema"])

    def accept(self, serial: str, key: str | None = None) -> str:
        """Wait for a device's card, accept it, and return the entry id."""
        card = wait_for(lambda: self.cards().get(serial), f"the card of {serial}")
        return str(_created(self.answer(card, {"key": key} if key else {}))["result"]["entry_id"])

    def entries(self, domain: str = DOMAIN) -> list[Json]:
        return list(self.command("config_entries/get", domain=domain))

    def remove_entry(self, entry_id: str) -> None:
        self.request("DELETE", f"/api/config/config_entries/entry/{entry_id}")

    def entities(self) -> dict[str, Json]:
        """Return the integration's registry entries, the disabled ones too."""
        entities = self.command("config/entity_registry/list")
        return {entity["unique_id"]: entity for entity in entities if entity["platform"] == DOMAIN}

    def states(self) -> dict[str, Json]:
        """Return the states of the integration's entities."""
        entities = self.entities()
        states = {state["entity_id"]: state for state in self.command("get_states")}
        return {
            unique_id: states[entity["entity_id"]]
            for unique_id, entity in entities.items()
            if entity["entity_id"] in states
        }

    def differences(self, expected: Mapping[str, str | float]) -> dict[str, str | None]:
        """Return what those entities show that do not show the expected text or number."""
        states = self.states()
        shown = {name: states[name]["state"] if name in states else None for name in expected}
        return {name: state for name, state in shown.items() if not _shows(state, expected[name])}

    def wait_for_states(self, expected: Mapping[str, str | float], timeout: float = 60) -> None:
        try:
            wait_for(lambda: not self.differences(expected), "states", timeout)
        except TimeoutError:
            wrong = [
                f"{name} is {state}, not {expected[name]}"
                for name, state in self.differences(expected).items()
            ]
            raise TimeoutError(f"After {timeout:g} s, {len(wrong)} differ: {'; '.join(wrong[:10])}") from None

    def _add(self, step: str, answer: Json) -> str:
        return str(_created(self.flow({"next_step_id": step}, answer))["result"]["entry_id"])


def _shows(state: Any, expected: str | float) -> bool:
    try:
        return bool(state == expected or float(state) == expected)
    except TypeError, ValueError:
        return False
