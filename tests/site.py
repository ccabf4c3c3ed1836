"""An installation in the harness's Home Assistant: sticks on pseudo-terminals, and a clock to turn."""

import asyncio
import copy
import time
from datetime import timedelta

import pytest
from homeassistant.config_entries import SOURCE_USER
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_fire_mqtt_message,
    async_fire_time_changed,
)

from custom_components.lansen.const import DOMAIN
from custom_components.lansen.hub import HUB, Hub
from custom_components.lansen.tracking.intake import UPLOAD_ENDS_AFTER
from simulator.sticks import PtyStick

KEY = "000102030405060708090A0B0C0D0E0F"
OTHER_KEY = "F0E1D2C3B4A5968778695A4B3C2D1E0F"
G2P_SERIAL = "00099003"
# Another maker's telegram, which a receiver counts and nothing else.
FOREIGN = bytes.fromhex("14442D2C785634121B167A0100000004130A000000")


def g2p(access_number, pulses, serial=G2P_SERIAL, repeated=False):
    """A plain G2-P telegram, put together without our encoder."""
    count = bytes.fromhex(f"{pulses:012}")[::-1].hex()
    address = bytes.fromhex(serial)[::-1].hex()
    header = f"23443330{address}14007A{access_number % 256:02X}00{int(repeated):02X}00"
    return bytes.fromhex(f"{header}2F2F0EFD3A{count}8E40FD3A000000000000")


async def until(condition):
    """Let real time pass, also when the clock is frozen."""
    for _ in range(10_000):
        if condition():
            return
        await asyncio.to_thread(time.sleep, 0.001)
    pytest.fail("it did not happen")


class Site:
    def __init__(self, hass, storage, freezer=None):
        self.hass, self.storage, self.freezer = hass, storage, freezer
        self.sticks = {}  # stick: its entry, or None
        self.stick = None  # the first that has an entry

    @property
    def hub(self):
        return self.hass.data[HUB]

    @property
    def _receivers(self):
        return self.hub.receivers if HUB in self.hass.data else []

    def plug(self, model="im871a", **options):
        """Return a stick that Home Assistant knows nothing of."""
        stick = PtyStick(model, **options)
        self.sticks[stick] = None
        return stick

    async def add_entry(self, title, **data):
        entry = MockConfigEntry(domain=DOMAIN, title=title, data=data)
        entry.add_to_hass(self.hass)
        assert await self.hass.config_entries.async_setup(entry.entry_id)
        await self.hass.async_block_till_done()
        return entry

    async def add_stick(self, title="Stick", model="im871a", **options):
        stick = self.plug(model, **options)
        self.sticks[stick] = await self.add_entry(title, type="serial", device=stick.path, model=model)
        self.stick = self.stick or stick
        return stick

    async def add_mqtt(self, topic="LAS/W/#"):
        """It needs the `mqtt_mock` fixture."""
        return await self.add_entry(f"MQTT {topic}", type="mqtt", topic=topic)

    async def menu(self, step):
        """Start a flow as a user does, and return the step's first result."""
        menu = await self.hass.config_entries.flow.async_init(DOMAIN, context={"source": SOURCE_USER})
        return await self.submit(menu, {"next_step_id": step})

    async def submit(self, form, user_input=None):
        result = await self.hass.config_entries.flow.async_configure(form["flow_id"], user_input)
        await self.hass.async_block_till_done()
        return result

    async def add_device(self, serial, key=None):
        result = await self.submit(
            await self.menu("device"), {"serial": serial} | ({"key": key} if key else {})
        )
        assert result["type"] == "create_entry", result
        return result["result"]

    async def set_options(self, serial, *steps, confirm=True):
        """Fill in the options flow's forms, and return the last result."""
        options = self.hass.config_entries.options
        result = await options.async_init(self.entry(serial).entry_id)
        for user_input in steps:
            result = await options.async_configure(result["flow_id"], user_input)
        if confirm and result.get("step_id") == "confirm":
            result = await options.async_configure(result["flow_id"], {})
        await self.hass.async_block_till_done()
        return result

    async def hear(self, *frames, rssi=-60, stick=None):
        """Put frames on the air, and wait until they have been dealt with."""
        stick = stick or self.stick
        receiver = self.sticks[stick].runtime_data
        await until(lambda: stick.listening and receiver.connected)

        def dealt_with():
            return receiver.telegrams + receiver.bad_frames

        expected = dealt_with() + len(frames)
        for frame in frames:
            stick.hear(bytes.fromhex(frame) if isinstance(frame, str) else frame, rssi)
        await until(lambda: dealt_with() >= expected)
        await self.hass.async_block_till_done()

    async def publish(self, *payloads, topic="LAS/W/D/1", retain=False):
        for payload in payloads:
            async_fire_mqtt_message(self.hass, topic, payload, retain=retain)
        await self.hass.async_block_till_done()

    async def upload(self, *payloads, **options):
        """Publish stored telegrams, and let the upload end."""
        await self.publish(*payloads, **options)
        await self.advance(UPLOAD_ENDS_AFTER)

    async def advance(self, seconds=0, **more):
        """Turn the clock, and fire what is due."""
        self.freezer.tick(timedelta(seconds=seconds, **more))
        async_fire_time_changed(self.hass, dt_util.utcnow())
        await self.hass.async_block_till_done()
        await until(lambda: not any(getattr(receiver, "is_reopening", False) for receiver in self._receivers))
        # A stick that has been silent is asked whether it lives. Let it answer before the clock turns again.
        for _ in range(3):
            for stick in self.sticks:
                stick.received  # noqa: B018
            await asyncio.to_thread(time.sleep, 0.0005)

    async def restart(self, killed=False, change=None):
        """Start the integration anew from what it stored: at a clean stop, or earlier if killed."""
        if not killed:
            await self.hub.async_save()  # the event itself would stop the recorder too
        on_disk = copy.deepcopy({key: data for key, data in self.storage.items() if key.startswith(DOMAIN)})
        entries = self.hass.config_entries.async_loaded_entries(DOMAIN)
        for entry in entries:
            assert await self.hass.config_entries.async_unload(entry.entry_id)
        if change:
            on_disk[DOMAIN] = change(on_disk.get(DOMAIN))
        for key in [key for key in self.storage if key.startswith(DOMAIN)]:
            del self.storage[key]
        self.storage |= {key: data for key, data in on_disk.items() if data is not None}
        self.hass.data[HUB] = await Hub.async_create(self.hass)
        for entry in entries:
            assert await self.hass.config_entries.async_setup(entry.entry_id)
        await self.hass.async_block_till_done()

    def entry(self, serial):
        return self.hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)

    def entity_id(self, unique_id):
        registry = er.async_get(self.hass)
        found = (
            registry.async_get_entity_id(domain, DOMAIN, unique_id) for domain in ("sensor", "binary_sensor")
        )
        return next(filter(None, found), None)

    def state(self, unique_id):
        """The entity's State, or None if there is none."""
        entity_id = self.entity_id(unique_id)
        return entity_id and self.hass.states.get(entity_id)

    def value(self, unique_id):
        state = self.state(unique_id)
        return state and state.state

    def values(self, serial):
        """The states of a device's enabled entities, by reading."""
        entities = er.async_entries_for_config_entry(er.async_get(self.hass), self.entry(serial).entry_id)
        return {
            entity.unique_id.removeprefix(f"{serial}_"): self.hass.states.get(entity.entity_id).state
            for entity in entities
            if not entity.disabled
        }

    async def enable(self, serial, *readings):
        for reading in readings:
            er.async_get(self.hass).async_update_entity(
                self.entity_id(f"{serial}_{reading}"), disabled_by=None
            )
        assert await self.hass.config_entries.async_reload(self.entry(serial).entry_id)
        await self.hass.async_block_till_done()

    def flows(self, source):
        return self.hass.config_entries.flow.async_progress_by_handler(
            DOMAIN, match_context={"source": source}
        )

    @property
    def cards(self):
        return {flow["context"]["unique_id"]: flow for flow in self.flows("integration_discovery")}

    @property
    def repairs(self):
        """Ours, by translation key."""
        issues = ir.async_get(self.hass).issues.values()
        return {issue.translation_key: issue for issue in issues if issue.domain == DOMAIN}

    async def close(self):
        for entry in self.hass.config_entries.async_loaded_entries(DOMAIN):
            await self.hass.config_entries.async_unload(entry.entry_id)
        await self.hass.async_block_till_done()
        for stick in self.sticks:
            stick.close()
        # The harness's mock broker never closes its socket, which is what would end this timer.
        for timer in self.hass.loop._scheduled:
            if getattr(timer._callback, "__name__", "") == "_async_misc":
                timer.cancel()
