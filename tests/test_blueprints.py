"""The blueprints, from telegram to action."""

import asyncio
import shutil
from typing import ClassVar
from unittest.mock import patch

import pytest
from homeassistant.components.persistent_notification import _async_get_or_create_notifications
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator.devices import EVOC, G2P, OP, OTH, record
from simulator.support import ROOT

TOGGLE = "input_boolean.memory"
HOUR = 60


def say(text):
    return [{"action": "test.say", "data": {"text": text}}]


class ECO2(OTH):
    model, version, device_type = "E-CO2", 0x03, 0x2A
    co2 = 500

    def records(self):
        return super().records() + record("02FD3A", self.co2)


class Home:
    """A site with one automation. Its devices send whenever time passes, unless they are in `silent`."""

    def __init__(self, site):
        self.site, self.hass = site, site.hass
        self.devices, self.silent, self._automation = [], [], None
        self._calls = async_mock_service(self.hass, "test", "say")

    def said(self):
        """What the actions have said since this was last asked."""
        texts = [call.data["text"] for call in self._calls]
        self._calls.clear()
        return texts

    def notifications(self):
        return [item["message"] for item in _async_get_or_create_notifications(self.hass).values()]

    def entity(self, device, reading):
        return self.site.entity_id(f"{device.serial}_{reading}")

    async def add(self, device):
        await self.site.add_device(device.serial)
        await self.send(device)
        self.devices.append(device)
        return device

    async def automate(self, blueprint, **inputs):
        self._automation = {
            "id": "one",
            "use_blueprint": {"path": f"lansen/{blueprint}.yaml", "input": inputs},
        }
        await self._load([self._automation])
        assert [state.state for state in self.hass.states.async_all("automation")] == ["on"]

    async def send(self, device, **readings):
        vars(device).update(readings)
        await self.site.hear(device.frame())

    async def wait(self, minutes, step=5):
        for _ in range(minutes // step):
            await self.site.advance(minutes=step)
            await self.site.hear(*(device.frame() for device in self.devices if device not in self.silent))

    async def outage(self, device, minutes=30):
        """Let a device be silent until it is unavailable."""
        self.silent.append(device)
        await self.wait(minutes)
        self.silent.remove(device)
        assert self.site.value(f"{device.serial}_low_battery") == "unavailable"

    async def reload(self, device):
        assert await self.hass.config_entries.async_reload(self.site.entry(device.serial).entry_id)
        await self.hass.async_block_till_done()

    async def restart(self, off_for=0, early=()):
        """Start the automation and the integration anew. `early` frames come before triggers are armed."""
        await self._load([])
        self.site.freezer.tick(60 * off_for + 10)
        await self.site.restart()
        await self.site.hear(*early)
        with patch("homeassistant.core.EventBus.async_fire", wraps=self._fire_as_at_start):
            await self._load([self._automation])
        self.hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
        await self.hass.async_block_till_done()

    def _fire_as_at_start(self, event_type, event_data=None, **options):
        if event_type != "automation_reloaded":
            self.hass.bus.async_fire_internal(event_type, event_data, **options)

    async def _load(self, automations):
        with patch("homeassistant.config.load_yaml_config_file", return_value={"automation": automations}):
            await self.hass.services.async_call("automation", "reload", blocking=True)
        await self.hass.async_block_till_done()


@pytest.fixture
async def home(site, hass, tmp_path, caplog):
    caplog.set_level("WARNING")  # the harness would format a line for each step of each automation
    hass.config.config_dir = str(tmp_path)
    shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints")
    assert await async_setup_component(hass, "input_boolean", {"input_boolean": {"memory": {}}})
    assert await async_setup_component(hass, "persistent_notification", {})
    assert await async_setup_component(hass, "automation", {})
    yield Home(site)
    await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, blocking=True)
    complaints = [entry for entry in caplog.get_records("call") if entry.levelname in ("WARNING", "ERROR")]
    assert [entry.message for entry in complaints if entry.name.startswith("homeassistant.")] == []


@pytest.fixture
async def long_runs(home, monkeypatch):
    """`async_block_till_done` would wait for an automation's run, which waits for the test."""

    async def settle(**_):
        for _ in range(100):
            await asyncio.sleep(0)

    monkeypatch.setattr(home.hass, "async_block_till_done", settle)


@pytest.fixture
async def attic(home):
    return await home.add(OTH("00000001"))


@pytest.fixture
async def cellar(home):
    return await home.add(OTH("00000002"))


class TestLowBattery:
    @pytest.fixture(autouse=True)
    async def automation(self, home, attic, cellar):
        self.batteries = [home.entity(device, "low_battery") for device in (attic, cellar)]
        await home.automate(
            "low_battery", batteries=self.batteries, remind_after=2, actions=say("{{ names }}")
        )
        await home.wait(10)
        assert home.said() == []

    async def test_each_is_reported_at_once(self, home, attic, cellar):
        await home.send(attic, low_battery=True)
        assert home.said() == ["O-TH 00000001"]
        await home.wait(10)
        await home.send(cellar, low_battery=True)
        assert home.said() == ["O-TH 00000001, O-TH 00000002"]

    async def test_reminds_until_it_is_replaced(self, home, attic):
        await home.send(attic, low_battery=True)
        await home.wait(2 * HOUR - 5)
        assert len(home.said()) == 1
        await home.wait(10)
        assert len(home.said()) == 1
        await home.send(attic, low_battery=False)
        await home.wait(3 * HOUR)
        assert home.said() == []

    async def test_a_second_one_does_not_wait_for_the_reminder_after_a_restart(self, home, attic, cellar):
        await home.send(attic, low_battery=True)
        await home.restart()
        await home.wait(HOUR)
        await home.send(cellar, low_battery=True)
        assert home.said() == ["O-TH 00000001", "O-TH 00000001, O-TH 00000002"]

    async def test_a_flag_that_wavers_is_reported_once(self, home, attic):
        for low in (True, False, True, False, True):
            await home.send(attic, low_battery=low)
            await home.wait(5)
        assert len(home.said()) == 1

    async def test_not_again_after_restart_reload_or_outage(self, home, attic):
        await home.send(attic, low_battery=True)
        assert len(home.said()) == 1
        await home.restart()
        await home.reload(attic)
        await home.outage(attic, 95)  # unavailable for more than the hour that tells news from wavering
        await home.wait(15)
        assert home.said() == []

    async def test_became_low_while_unavailable(self, home, attic):
        await home.outage(attic)
        await home.send(attic, low_battery=True)
        await home.wait(5)
        assert home.said() == ["O-TH 00000001"]

    async def test_default_action(self, home, attic):
        await home.automate("low_battery", batteries=self.batteries)
        await home.send(attic, low_battery=True)
        assert home.notifications() == ["The battery is low in: O-TH 00000001."]


@pytest.mark.usefixtures("long_runs")
class TestSilentDevice:
    """A device that sends every five minutes is unavailable after 25, and the grace is 15 more."""

    @pytest.fixture(autouse=True)
    async def automation(self, home, attic, cellar):
        self.sensors = [home.entity(device, "temperature") for device in (attic, cellar)]
        await home.automate("silent_device", sensors=self.sensors, remind_after=3, actions=say("{{ names }}"))
        await home.wait(20)
        assert home.said() == []

    async def test_each_is_reported_after_the_grace(self, home, attic, cellar):
        home.silent.append(attic)
        await home.wait(35)
        assert home.said() == []
        await home.wait(10)
        assert home.said() == ["O-TH 00000001"]
        await home.outage(cellar, 45)
        assert home.said() == ["O-TH 00000001, O-TH 00000002"]

    @pytest.mark.parametrize("apart", [0, 5])
    async def test_a_lost_receiver_gives_one_run(self, home, attic, cellar, apart):
        home.silent.append(attic)
        await home.wait(apart)
        await home.outage(cellar, HOUR)
        assert home.said() == ["O-TH 00000001, O-TH 00000002"]

    async def test_reminds_until_it_is_back(self, home, attic):
        await home.outage(attic, 4 * HOUR)
        assert len(home.said()) == 2
        await home.wait(4 * HOUR)
        assert home.said() == []

    @pytest.mark.parametrize("off_for", [0, 2 * HOUR])
    async def test_living_devices_give_nothing_at_restart_or_reload(self, home, attic, off_for):
        await home.restart(off_for)
        await home.wait(10)
        await home.reload(attic)
        await home.wait(HOUR)
        assert home.said() == []

    async def test_not_again_after_restart_or_reload(self, home, attic):
        home.silent.append(attic)
        await home.wait(45)
        assert len(home.said()) == 1
        await home.restart()
        await home.wait(30)
        await home.reload(attic)
        await home.wait(30)
        assert home.said() == []

    async def test_not_again_when_its_entity_comes_after_the_automation(self, home, attic):
        home.silent.append(attic)
        await home.wait(45)
        assert len(home.said()) == 1
        registry, entity = er.async_get(home.hass), home.entity(attic, "temperature")
        registry.async_update_entity(entity, disabled_by=er.RegistryEntryDisabler.USER)
        await home.wait(5)
        assert home.hass.states.get(entity) is None
        registry.async_update_entity(entity, disabled_by=None)
        await home.wait(30)
        assert home.hass.states.get(entity).state == "unavailable"
        assert home.said() == []

    async def test_all_clear_when_the_last_is_back_and_a_new_silence_is_news(self, home, attic, cellar):
        await home.automate(
            "silent_device", sensors=self.sensors, actions=say("{{ names }}"), end_actions=say("back")
        )
        home.silent.append(attic)
        await home.outage(cellar, 45)
        await home.wait(5)
        await home.reload(attic)
        assert home.said() == ["O-TH 00000001, O-TH 00000002"]
        home.silent.remove(attic)
        await home.wait(5)
        assert home.said() == ["back"]
        await home.outage(attic, 45)
        assert home.said() == ["O-TH 00000001"]

    async def test_back_within_the_grace(self, home, attic):
        await home.automate(
            "silent_device", sensors=self.sensors, actions=say("gone"), end_actions=say("back")
        )
        await home.outage(attic, 30)
        await home.wait(HOUR)
        assert home.said() == []

    async def test_fell_silent_while_home_assistant_was_off(self, home, attic):
        home.silent.append(attic)
        await home.restart(off_for=2 * HOUR)
        await home.wait(20)
        assert home.said() == ["O-TH 00000001"]

    async def test_default_action(self, home, attic):
        await home.automate("silent_device", sensors=self.sensors)
        await home.outage(attic, 45)
        assert home.notifications() == ["Nothing is heard from: O-TH 00000001."]
        await home.send(attic)
        assert home.notifications() == []


@pytest.mark.parametrize(
    ("blueprint", "model", "reading", "good", "between", "bad", "shown"),
    [
        ("frost", OTH, "temperature", 4.0, 3.0, 2.9, "2.9 °C"),
        ("ventilation", EVOC, "voc", 399, 600, 601, "601 ppb"),
        ("ventilation", ECO2, "co2", 799, 1000, 1001, "1001 ppm"),
    ],
    ids=["frost", "voc", "co2"],
)
class Thresholds:
    """The values are the nearest to each default limit."""

    @pytest.fixture(autouse=True)
    async def automation(self, home, blueprint, model, reading, good, between, bad, shown):
        self.device, self.reading = await home.add(model("00000001")), reading
        self.good, self.between, self.bad = good, between, bad
        self.began = [f"{model.model} 00000001: {shown}"]
        self.blueprint = blueprint
        await self.automate(home)

    async def automate(self, home, **changes):
        inputs = {"actions": say("{{ name }}: {{ reading }}"), "end_actions": say("over")} | self.toggle
        await home.automate(self.blueprint, sensor=home.entity(self.device, self.reading), **inputs | changes)

    async def measure(self, home, *values):
        for value in values:
            await home.site.advance(minutes=1)
            await home.send(self.device, **{self.reading: value})
        return home.said()

    async def test_once_at_each_end(self, home):
        for _ in range(2):
            assert await self.measure(home, self.between, self.good, self.between) == []
            assert await self.measure(home, self.bad) == self.began
            assert await self.measure(home, self.between, self.bad, self.between) == []
            assert await self.measure(home, self.good) == ["over"]

    async def test_began_and_ended_while_unavailable(self, home):
        await home.outage(self.device)
        assert await self.measure(home, self.bad) == self.began
        await home.outage(self.device)
        assert await self.measure(home, self.good) == ["over"]

    async def test_began_while_home_assistant_was_starting(self, home):
        setattr(self.device, self.reading, self.bad)
        await home.restart(early=[self.device.frame()])
        assert home.said() == self.began


class TestThresholdsWithAToggle(Thresholds):
    toggle: ClassVar = {"toggle": TOGGLE}

    @pytest.mark.parametrize("level", ["good", "bad"])
    async def test_nothing_at_restart_reload_or_outage(self, home, level):
        value = getattr(self, level)
        await self.measure(home, value)
        await home.restart()
        await home.reload(self.device)
        await home.outage(self.device)
        assert await self.measure(home, value) == []
        await home.restart(off_for=2 * HOUR)
        assert await self.measure(home, value) == []


@pytest.mark.usefixtures("long_runs")
class TestThresholdsWithoutAToggle(Thresholds):
    toggle: ClassVar = {}

    async def test_only_a_restart_repeats_the_actions_and_never_loses_the_end(self, home):
        await self.measure(home, self.good)
        await home.restart()
        assert await self.measure(home, self.good, self.bad) == self.began
        await home.reload(self.device)
        await home.outage(self.device)
        assert await self.measure(home, self.bad) == []
        await home.restart()
        assert await self.measure(home, self.between) == self.began
        await home.restart()
        assert await self.measure(home, self.between) == []
        assert await self.measure(home, self.good, self.between, self.good) == ["over"]

    async def test_telegrams_do_not_restart_a_delay_in_the_end_actions(self, home):
        await self.automate(home, end_actions=[{"delay": 150}, *say("{{ reading }}")])
        await self.measure(home, self.bad)
        [said] = await self.measure(home, self.good, self.between, self.good, self.between)
        assert float(said.split()[0]) == self.good


async def test_frost_that_is_there_already_is_notified_in_any_unit(home, attic):
    sensor = home.entity(attic, "temperature")
    er.async_get(home.hass).async_update_entity_options(sensor, "sensor", {"unit_of_measurement": "°F"})
    await home.send(attic, temperature=0)
    await home.automate("frost", sensor=sensor, toggle=TOGGLE)
    assert home.notifications() == ["O-TH 00000001 measures 32.0 °F."]


@pytest.mark.parametrize("unit", ["°F", "K"])
async def test_frost_limits_are_celsius_in_any_unit(home, attic, unit):
    sensor = home.entity(attic, "temperature")
    er.async_get(home.hass).async_update_entity_options(sensor, "sensor", {"unit_of_measurement": unit})
    await home.automate("frost", sensor=sensor, toggle=TOGGLE, actions=say("frost"), end_actions=say("over"))
    for temperature, expected in ((3, []), (2.99, ["frost"]), (3.99, []), (4, ["over"])):
        await home.send(attic, temperature=temperature)
        assert home.hass.states.get(sensor).attributes["unit_of_measurement"] == unit
        assert home.said() == expected


async def test_air_that_is_stale_already(home):
    device = await home.add(EVOC("00000001", voc=900))
    await home.automate("ventilation", sensor=home.entity(device, "voc"), toggle=TOGGLE, actions=say("stale"))
    assert home.said() == ["stale"]


async def test_voc_shown_in_ppm_with_limits_in_the_wrong_order(home):
    device = await home.add(EVOC("00000001"))
    sensor = home.entity(device, "voc")
    er.async_get(home.hass).async_update_entity_options(sensor, "sensor", {"unit_of_measurement": "ppm"})
    actions = {"actions": say("stale"), "end_actions": say("fresh")}
    await home.automate("ventilation", sensor=sensor, toggle=TOGGLE, voc_stale=200, voc_fresh=300, **actions)
    for voc, expected in ((250, []), (310, ["stale"]), (250, []), (260, []), (0, ["fresh"])):
        await home.send(device, voc=voc)
        assert home.said() == expected


@pytest.mark.usefixtures("long_runs")
class TestRunningWater:
    @pytest.fixture(autouse=True)
    async def automation(self, home):
        self.device = await home.add(OP("00000001"))
        await home.site.set_options("00000001", {"pulses": "water"}, {"constant": 10, "unit": "l_per_pulse"})
        self.meter = home.entity(self.device, "water")
        await home.automate("running_water", meter=self.meter, actions=say("{{ name }}: {{ used }}"))

    async def run(self, home, minutes):
        """Ten litres every ten minutes."""
        for _ in range(minutes // 10):
            await home.wait(5)
            self.device.pulses += 1
            await home.wait(5)
        return home.said()

    async def test_reported_after_three_hours_and_then_again(self, home):
        for _ in range(2):
            assert await self.run(home, 3 * HOUR) == []
            assert await self.run(home, 10) == ["O-P 00000001: 0.18 m³"]

    async def test_a_pause_starts_the_count_again(self, home):
        assert await self.run(home, 3 * HOUR) == []
        await home.wait(10)
        assert await self.run(home, 3 * HOUR) == []
        await home.wait(4 * HOUR)
        assert home.said() == []

    async def test_reloads_are_not_water(self, home):
        await self.run(home, 10)
        for _ in range(20):
            await home.reload(self.device)
            await home.wait(10)
        await home.restart()
        await home.wait(10)
        assert home.said() == []

    async def test_a_reload_is_not_a_pause(self, home):
        await self.run(home, 2 * HOUR)
        await home.reload(self.device)
        assert len(await self.run(home, HOUR + 10)) == 1

    async def test_water_used_in_an_outage_is_not_a_leak(self, home):
        await self.run(home, 20)
        await home.outage(self.device, 4 * HOUR)
        assert await self.run(home, 20) == []

    async def test_a_leak_is_found_after_a_restart(self, home):
        await self.run(home, 2 * HOUR)
        await home.restart(off_for=2 * HOUR)
        assert await self.run(home, 3 * HOUR) == []
        assert len(await self.run(home, 20)) == 1

    async def test_default_action(self, home):
        await home.automate("running_water", meter=self.meter, duration=0.5)
        await self.run(home, 40)
        assert home.notifications() == ["O-P 00000001 has counted 0.03 m³ without a pause."]


class TestMeterAlarm:
    """The clock starts at 04:00 in the harness's zone."""

    @pytest.fixture(autouse=True)
    async def counter(self, home):
        self.device = await home.add(G2P("00000001"))
        await self.set_meter(home, kind="water", constant=10, unit="l_per_pulse")
        room = ar.async_get(home.hass).async_create("Flat 12")
        er.async_get(home.hass).async_update_entity(
            home.entity(self.device, "water_2"), name="Hot water", area_id=room.id
        )

    async def set_meter(self, home, **fields):
        data = {"entity_id": home.entity(self.device, "pulses_2"), "input": "pulses_2"} | fields
        await home.hass.services.async_call("lansen", "set_meter", data, blocking=True)

    async def run(self, home, minutes, pulses):
        for _ in range(minutes // 15):
            self.device.pulses_2 += pulses
            await home.wait(15, step=15)

    async def test_each_phone_is_told_once(self, home):
        sent = async_mock_service(home.hass, "notify", "send_message")
        await home.automate("meter_alarm", phones=["one", "two"])
        await self.run(home, 45, 30)
        message = "Hot water in Flat 12 has counted about 1200 l/h since 2026-03-02 04:00."
        assert home.notifications() == [message]
        await home.restart()
        await self.run(home, 30, 30)
        assert [call.data for call in sent] == [
            {"device_id": phone, "title": "Burst: Hot water", "message": message} for phone in ("one", "two")
        ]

    async def test_a_leak_and_a_standstill_without_the_burst(self, home):
        await self.set_meter(home, leak_hours=2, standstill_days=1)
        await home.automate("meter_alarm", alarms=["leak", "standstill"], actions=say("{{ message }}"))
        await self.run(home, 30, 30)
        await self.run(home, 2 * HOUR, 1)
        await home.wait(24 * HOUR, step=8 * HOUR)
        assert home.said() == [
            "Hot water in Flat 12 has counted about 40 l/h without a pause since 2026-03-02 04:00.",
            "Hot water in Flat 12 has counted nothing since 2026-03-02 06:30.",
        ]

    async def test_a_burst_that_is_over(self, home):
        await home.automate("meter_alarm")
        home.hass.set_state(CoreState.starting)  # its news waits, as if it came with an upload
        await self.run(home, 45, 30)
        home.hass.set_state(CoreState.running)
        await self.run(home, 15, 0)
        assert home.notifications() == [
            "Hot water in Flat 12 counted about 1200 l/h from 2026-03-02 04:00 to 2026-03-02 04:45."
        ]
