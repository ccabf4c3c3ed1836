"""Diagnostics let a telegram be decoded again, and give no secret away."""

import json
from hashlib import sha256

import pytest
from homeassistant.helpers.json import json_dumps
from pytest_homeassistant_custom_component.components.diagnostics import get_diagnostics_for_config_entry

from custom_components.lansen.diagnostics import async_get_config_entry_diagnostics
from custom_components.lansen.wmbus.link import to_format_a, to_format_b
from simulator.gateway import GW5
from simulator.sticks import TcpStick
from tests.cases import DOCUMENTS, captures
from tests.site import G2P_SERIAL, KEY, OTHER_KEY, g2p
from tests.wmbus.telegrams import document, frame, plain, read

SERIAL = "00010067"  # that of the documents' examples
IMEI, ICCID = "012345678901234", "01234567890123456789"  # theirs too
STATUS = document("gw5-status-radio")


async def report(site, entry):
    return json.loads(json_dumps(await async_get_config_entry_diagnostics(site.hass, entry)))


async def reports(site):
    return [await report(site, entry) for entry in site.hass.config_entries.async_entries("lansen")]


def assert_no_modem_numbers(diagnostics):
    """Not even six digits in a row: as text or as bytes, in either order."""
    text = json.dumps(diagnostics)
    assert IMEI not in text
    for piece in (ICCID[at : at + 6] for at in range(10)):
        assert piece.encode().hex() not in text
        assert piece[::-1].encode().hex() not in text


def decoded_again(text):
    return read(bytes.fromhex(text), key=None).readings


async def test_a_devices_telegram_is_laid_out(site):
    entry = await site.add_device(SERIAL, KEY)
    await site.hear(document("g2-p-encrypted"), rssi=-71)
    result = await report(site, entry)
    assert (result["model"], result["key_proven"], result["signal"]) == ("G2-P", True, {"Stick": -71})
    (telegram,) = result["telegrams"]
    assert (telegram["hex"], telegram["source"]) == (DOCUMENTS["g2-p-encrypted"]["hex"], "Stick")
    assert telegram["records"] == ["0EFD3A 665544332211 dimensionless", "8E40FD3A 112233445566 dimensionless"]
    text = json.dumps(result).upper()
    assert KEY not in text
    assert sha256(KEY.encode()).hexdigest()[:8].upper() not in text


@pytest.mark.parametrize(
    "case",
    [
        *(
            pytest.param(case, id=name)
            for name, case in DOCUMENTS.items()
            if "key" in case and "readings" in case["expect"]
        ),
        *captures("core"),
        *captures("range"),
    ],
)
async def test_a_report_decodes_without_the_key(site, mqtt_mock, case):
    await site.add_mqtt()
    await site.upload(case["hex"])
    (serial,) = site.cards
    if "error" in case["expect"]:
        (telegram,) = (await reports(site))[1]["telegrams"]
        assert telegram["error"].startswith(case["expect"]["error"])
        return
    (telegram,) = (await report(site, await site.add_device(serial, case.get("key"))))["telegrams"]
    readings = decoded_again(telegram.get("decrypted", telegram["hex"]))
    assert readings == read(bytes.fromhex(case["hex"]), case.get("key")).readings


async def test_a_wrong_key_is_named_and_not_shown(site):
    entry = await site.add_device(SERIAL, OTHER_KEY)
    await site.hear(document("o-th-encrypted"))
    result = await report(site, entry)
    assert (result["key_proven"], result["telegrams"][0]["error"][:9]) == (False, "wrong_key")
    assert OTHER_KEY not in json.dumps(result)


async def test_an_unknown_record_is_shown(site):
    entry = await site.add_device(SERIAL)
    await site.hear(plain("7777", "0265DBF9 02FF553412"))
    assert (await report(site, entry))["telegrams"][0]["records"][1].startswith("02FF55 3412 ")


async def test_a_count_that_looks_like_text_is_kept(site):
    entry = await site.add_device(G2P_SERIAL)
    await site.hear(g2p(1, 313233343536))
    assert decoded_again((await report(site, entry))["telegrams"][0]["hex"])["pulses_1"] == 313233343536


async def test_a_receiver_keeps_what_it_could_not_read(site):
    damaged, strange = plain("3C1B", "0265DBF9 0265DB"), frame("A0 0102030405")
    await site.hear(damaged, strange, *(g2p(n, n) for n in range(20)))
    result = await report(site, site.sticks[site.stick])
    figures = {name: result[name] for name in ("connected", "firmware", "bad_frames", "cards")}
    assert figures == {"connected": True, "firmware": "1.5", "bad_frames": 2, "cards": 1}
    assert len(result["telegrams"]) == 10
    (unread,) = result["unread"]
    assert (unread["hex"], unread["error"]) == (
        damaged.hex().upper(),
        "malformed: the last record is cut short",
    )
    assert result["errors"][1] == f"the CI field A0 is not supported: {strange.hex().upper()}"


@pytest.mark.parametrize(
    "packet",
    [
        pytest.param(STATUS, id="radio"),
        pytest.param(to_format_a(STATUS), id="format A"),
        pytest.param(to_format_b(STATUS), id="format B"),
        pytest.param(GW5("00000001").forward(STATUS), id="forwarded"),
        pytest.param(GW5("00190598", KEY).frame(), id="encrypted"),
        *(
            pytest.param(document(f"gw5-status-{name}"), id=name)
            for name in ("mqtt", "as-printed", "over-255-bytes")
        ),
    ],
)
async def test_a_gateways_numbers_are_zeroed_and_the_rest_decodes(site, mqtt_mock, packet):
    await site.add_mqtt()
    await site.upload(packet)
    (serial,) = site.cards
    entry = await site.add_device(serial, KEY if read(packet).encrypted else None)
    assert_no_modem_numbers(await reports(site))
    (telegram,) = (await report(site, entry))["telegrams"]
    expected = read(packet).readings | {"imei": "0" * 15, "iccid": "0" * 20}
    assert decoded_again(telegram.get("decrypted", telegram["hex"])) == expected


async def test_a_forwarded_status_with_link_crcs(site, mqtt_mock):
    await site.add_mqtt()
    await site.publish(GW5("00000001").forward(to_format_a(STATUS)))
    result = await reports(site)
    assert_no_modem_numbers(result)
    assert len(result[1]["telegrams"][0]["records"]) == 23


async def test_a_damaged_status_gives_no_number_away(site):
    await site.add_device("00190598")
    cut = [bytes((size - 1,)) + STATUS[1:size] for size in range(90, 140)]
    changed = [
        STATUS[:at] + bytes((byte,)) + STATUS[at + 1 :]
        for at in range(15, 135)
        for byte in (0x0F, 0x07, 0x8D)
    ]
    for damaged in (*cut, *changed):
        await site.hear(damaged)
        assert_no_modem_numbers(await reports(site))


async def test_a_topic_that_names_a_modem(site, mqtt_mock):
    await site.add_mqtt(f"wmbus/{IMEI}/#")
    await site.add_device(G2P_SERIAL)
    await site.publish(g2p(1, 5).hex(), f'{{"imei": "{IMEI}"}}', topic=f"wmbus/{IMEI}/telegram")
    _, receiver, device = await reports(site)
    assert (receiver["data"]["topic"], receiver["bad_frames"]) == ("wmbus/**REDACTED**/#", 1)
    assert list(device["signal"]) == ["wmbus/**REDACTED**/telegram"]
    assert_no_modem_numbers([receiver, device])


async def test_a_urls_secrets_are_nowhere(site, socket_enabled, caplog):
    with TcpStick("im871a") as stick:
        stick.unplug()
        url = stick.path.replace("//", "//ann:hunter2@") + "?key=hunter3"
        entry = await site.add_entry("Bridge", type="serial", device=url, model="im871a")
        site.freezer.tick(300)
        entry.runtime_data.review(0)
        result = await report(site, entry)
    assert (result["data"]["device"], result["failure"]) == (stick.path, "cannot_connect")
    assert "hunter" not in f"{result}{site.repairs['cannot_connect']}{caplog.text}"


async def test_the_download_of_an_entry_that_is_not_loaded(empty_site, hass, hass_client):
    entry = await empty_site.add_device(SERIAL, KEY)
    await hass.config_entries.async_unload(entry.entry_id)
    result = await get_diagnostics_for_config_entry(hass, hass_client, entry)
    assert result == {"data": {"type": "device", "key": "**REDACTED**"}, "options": {}}
