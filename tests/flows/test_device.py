"""Adding a device by its serial or from its card, and changing its key."""

import logging
import textwrap

import pytest

from simulator.devices import OTH
from simulator.gateway import GW5
from tests.cases import capture
from tests.flows.forms import ENCRYPTED, PLAIN, SERIAL, meter_frame, outcome, reconfigure, suggested
from tests.site import G2P_SERIAL, KEY, OTHER_KEY, g2p

TEMPERATURE = f"{SERIAL}_temperature"
PAIRS = textwrap.wrap(KEY, 2)


async def by_serial(site, serial, **more):
    return await site.submit(await site.menu("device"), {"serial": serial, **more})


async def open_card(site, serial=SERIAL):
    return await site.submit(site.cards[serial])


async def test_the_menu(empty_site):
    menu = await empty_site.hass.config_entries.flow.async_init("lansen", context={"source": "user"})
    assert menu["menu_options"] == ["serial", "mqtt", "device", "import_keys"]


async def test_a_device_has_options_and_an_mqtt_receiver_has_none(site):
    assert (await site.add_device(SERIAL)).supports_options
    assert not (await site.add_entry("Gateways", type="mqtt", topic="a")).supports_options
    await site.hear(PLAIN)
    assert (await site.set_options(SERIAL))["type"] == "form"


async def test_a_device_can_be_the_first_entry(empty_site):
    entry = await empty_site.add_device(SERIAL, KEY.lower())
    assert (entry.unique_id, entry.title) == (SERIAL, f"Lansen {SERIAL}")
    assert entry.data == {"type": "device", "key": KEY}


@pytest.mark.parametrize("text", [SERIAL, "10067", " LAS.00010067.1B.3C "])
async def test_fault_12_a_serial_is_typed_before_the_device_is_heard(site, text):
    await site.add_device(text, KEY)
    await site.hear(ENCRYPTED)
    assert (site.value(TEMPERATURE), site.entry(SERIAL).title, site.cards) == ("0.17", f"O-TH {SERIAL}", {})
    assert outcome(await by_serial(site, SERIAL)) == "already_configured"


async def test_a_serial_that_is_none(site):
    form = await by_serial(site, "1006A", key=KEY)
    assert outcome(form) == ("device", {"serial": "invalid_serial"})
    assert suggested(form) == {"serial": "1006A"}
    assert outcome(await site.submit(form, {"serial": SERIAL})) == "create_entry"


@pytest.mark.parametrize(
    ("key", "error"),
    [({}, "needs_key"), ({"key": OTHER_KEY}, "wrong_key"), ({"key": "O" * 32}, "key_not_hex")],
)
async def test_a_typed_key_is_proven_if_the_device_has_been_heard(site, key, error):
    await site.hear(ENCRYPTED)
    form = await by_serial(site, SERIAL, **key)
    assert outcome(form) == ("device", {"key": error})
    assert outcome(await site.submit(form, {"serial": SERIAL, "key": KEY})) == "create_entry"
    assert (site.value(TEMPERATURE), site.cards) == ("0.17", {})


async def test_a_form_left_open_keeps_no_card_away(site):
    await by_serial(site, SERIAL, key="12")
    await site.hear(PLAIN)
    assert list(site.cards) == [SERIAL]


async def test_a_plain_card_asks_for_nothing(site):
    await site.hear(PLAIN)
    form = await open_card(site)
    assert (outcome(form), form["data_schema"], site.entry(SERIAL)) == ("discovery_confirm", None, None)
    result = await site.submit(form, {})
    assert (result["title"], result["data"]) == (f"O-TH {SERIAL}", {"type": "device"})
    assert site.value(TEMPERATURE) == "0.17"


@pytest.mark.parametrize("text", [KEY.lower(), " ".join(PAIRS), "-".join(PAIRS), f"0x{KEY}"])
async def test_fault_11_a_key_in_any_shape(site, text):
    await site.hear(ENCRYPTED)
    result = await site.submit(await open_card(site), {"key": text})
    assert result["data"] == {"type": "device", "key": KEY}
    assert site.value(TEMPERATURE) == "0.17"


@pytest.mark.parametrize(("text", "length"), [(SERIAL + KEY, "40"), (KEY[:16], "16")])
async def test_fault_11_a_key_of_another_length(site, caplog, text, length):
    caplog.set_level(logging.DEBUG, "custom_components.lansen")
    await site.hear(ENCRYPTED)
    form = await site.submit(await open_card(site), {"key": text})
    assert outcome(form) == ("discovery_key", {"key": "key_length"})
    assert form["description_placeholders"]["length"] == length
    assert KEY[:16] not in f"{caplog.text}{form}{suggested(form)}"


async def test_a_wrong_key_and_then_the_right_one(site):
    await site.hear(ENCRYPTED)
    form = await site.submit(await open_card(site), {"key": OTHER_KEY})
    assert (outcome(form), site.entry(SERIAL)) == (("discovery_key", {"key": "wrong_key"}), None)
    assert outcome(await site.submit(form, {"key": KEY})) == "create_entry"
    assert site.entry(SERIAL).title == f"O-TH {SERIAL}"


@pytest.mark.parametrize(("name", "reading", "value"), [("o-p", "pulses", "2"), ("e-voc", "voc", "334")])
async def test_real_telegrams_prove_their_keys(site, name, reading, value):
    case = capture("core", name)
    serial = case["expect"]["serial"]
    await site.hear(case["hex"])
    await site.submit(await open_card(site, serial), {"key": case["key"].lower()})
    assert site.value(f"{serial}_{reading}") == value


async def test_one_damaged_telegram_does_not_make_the_key_wrong(site):
    await site.hear(ENCRYPTED, ENCRYPTED.replace("E003", "E103"))
    await site.submit(await open_card(site), {"key": KEY})
    assert site.value(TEMPERATURE) == "0.17"


async def test_a_device_starts_to_encrypt_while_its_card_is_open(site):
    sensor = OTH(SERIAL)
    await site.hear(sensor.frame())
    form = await open_card(site)
    sensor.key = KEY
    await site.hear(sensor.frame())
    assert outcome(await site.submit(form, {})) == ("discovery_key", {"key": "needs_key"})


async def test_a_device_that_has_stopped_encrypting_needs_no_key(site):
    await site.hear(ENCRYPTED, OTH(SERIAL, access_number=7, temperature=3).frame())
    await site.submit(await open_card(site), {})
    assert site.value(TEMPERATURE) == "3.0"


async def test_fault_19_a_smoke_detector_says_that_it_needs_a_key(site):
    await site.hear(ENCRYPTED.replace("3C1B7A", "0A1A7A"), rssi=-71)
    form = await open_card(site)
    assert outcome(form) == "discovery_key"
    assert form["description_placeholders"] == {"model": "SMK2", "serial": SERIAL, "values": "-71 dBm"}


async def test_fault_19_an_unknown_version_gives_its_counters(site, caplog):
    await site.hear(g2p(1, 5000).hex().replace("14007a", "15007a"))
    result = await site.submit(await open_card(site, G2P_SERIAL), {})
    assert (result["title"], site.value(f"{G2P_SERIAL}_pulses_1")) == (f"G2-P {G2P_SERIAL}", "5000")
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.WARNING]


async def test_a_waiting_meter_takes_the_key_of_its_converter(site):
    await site.hear(meter_frame("11111111", KEY), meter_frame("22222222", KEY))
    await site.submit(await open_card(site, "00197283-11111111"), {"key": KEY})
    form = await open_card(site, "00197283-22222222")
    assert outcome(form) == "discovery_confirm"
    assert "12.345 m³" in form["description_placeholders"]["values"]
    assert (await site.submit(form, {}))["data"]["key"] == KEY
    assert site.value("00197283-22222222_volume") == "12.345"


async def test_reauth_proves_the_new_key(site):
    sensor = OTH(SERIAL, OTHER_KEY, temperature=1)
    entry = await site.add_device(SERIAL, OTHER_KEY)
    site.hass.config_entries.async_update_entry(entry, title="[Hall](http://x)")
    await site.hear(sensor.frame())
    sensor.key, sensor.temperature = KEY, 2
    await site.hear(sensor.frame(), sensor.frame(), sensor.frame())
    form = await site.submit(*site.flows("reauth"))
    assert form["description_placeholders"] == {"name": r"\[Hall\]\(http\:\/\/x\)", "serial": SERIAL}
    assert outcome(await site.submit(form, {"key": OTHER_KEY})) == ("reauth_confirm", {"key": "wrong_key"})
    assert outcome(await site.submit(form, {"key": KEY})) == "reauth_successful"
    assert (entry.data["key"], site.value(TEMPERATURE), site.flows("reauth")) == (KEY, "2.0", [])


@pytest.mark.parametrize(("text", "error"), [("11" * 16, "wrong_key"), (" ", "needs_key")])
async def test_reauth_is_not_fooled_by_a_gateways_plain_status(site, mqtt_mock, text, error):
    gateway = GW5("00190598", KEY)
    await site.add_mqtt()
    entry = await site.add_device(gateway.serial, OTHER_KEY)
    await site.hear(gateway.frame(), gateway.frame(), gateway.frame())
    for _ in range(3):
        await site.advance(60)
        await site.publish(gateway.status_packet())
    form = await site.submit(*site.flows("reauth"), {"key": text})
    assert (outcome(form), entry.data["key"]) == (("reauth_confirm", {"key": error}), OTHER_KEY)
    assert outcome(await site.submit(form, {"key": KEY})) == "reauth_successful"


async def test_a_key_is_changed_before_the_device_is_heard(site):
    entry = await site.add_device(SERIAL, OTHER_KEY)
    form = await reconfigure(site, entry)
    assert (outcome(form), suggested(form)) == ("change_key", {})
    assert outcome(await site.submit(form, {"key": KEY})) == "reconfigure_successful"
    await site.hear(ENCRYPTED)
    assert site.value(TEMPERATURE) == "0.17"


@pytest.mark.parametrize(("key", "error"), [({}, "needs_key"), ({"key": OTHER_KEY}, "wrong_key")])
async def test_a_key_that_works_is_not_lost(site, key, error):
    entry = await site.add_device(SERIAL, KEY)
    await site.hear(ENCRYPTED)
    form = await site.submit(await reconfigure(site, entry), key)
    assert (outcome(form), entry.data["key"]) == (("change_key", {"key": error}), KEY)
    assert outcome(await site.submit(form, {"key": KEY})) == "reconfigure_successful"


@pytest.fixture
async def restarted(site):
    """A device whose key works, and which has not been heard since a restart."""
    await site.add_device(SERIAL, KEY)
    await site.hear(ENCRYPTED)
    await site.restart()
    return site.entry(SERIAL)


@pytest.mark.parametrize("key", [{"key": OTHER_KEY}, {}], ids=["replaced", "removed"])
async def test_fault_65_a_working_key_is_given_up_only_after_a_warning(site, restarted, key):
    form = await site.submit(await reconfigure(site, restarted), key)
    assert (outcome(form), restarted.data["key"]) == ("replace_key", KEY)
    assert outcome(await site.submit(form)) == "replace_key"  # as when the dialog is opened again
    assert outcome(await site.submit(form, {})) == "reconfigure_successful"
    assert restarted.data == {"type": "device", **key}


async def test_fault_65_a_telegram_that_comes_during_the_warning_checks_the_key(site, restarted):
    form = await site.submit(await reconfigure(site, restarted), {"key": OTHER_KEY})
    await site.hear(OTH(SERIAL, KEY).frame())
    form = await site.submit(form, {})
    assert (outcome(form), restarted.data["key"]) == (("change_key", {"key": "wrong_key"}), KEY)


async def test_fault_65_the_same_key_needs_no_warning(site, restarted):
    form = await site.submit(await reconfigure(site, restarted), {"key": KEY.lower()})
    assert outcome(form) == "reconfigure_successful"


async def test_the_key_of_a_plain_device_is_removed(site):
    entry = await site.add_device(SERIAL, KEY)
    await site.hear(PLAIN)
    assert site.value(TEMPERATURE) is None
    await site.submit(await reconfigure(site, entry), {})
    assert (entry.data, site.value(TEMPERATURE), site.repairs) == ({"type": "device"}, "0.17", {})
