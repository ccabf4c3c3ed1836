"""Adding a stick by its port or from its USB card, and moving it."""

import asyncio
import errno
import fcntl
import os
from unittest.mock import patch

import pytest
from homeassistant.components import usb
from homeassistant.components.usb.models import USBDevice
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from custom_components.lansen.wmbus.dongles import DONGLES
from simulator.sticks import TcpStick
from tests.flows.forms import outcome, reconfigure, suggested
from tests.site import G2P_SERIAL, g2p, until

PULSES = f"{G2P_SERIAL}_pulses_1"
DESCRIPTORS = {
    "im871a": ("10C4", "EA60", "Silicon Labs", "WiMOD iM871A-usb"),
    "iu891a": ("04B4", "0003", "IMST", "iU891A"),
    "amber": ("0403", "6001", "AMBER", "AMB8465 Wireless USB Stick"),
    "cul": ("03EB", "204B", "busware.de", "CUL868"),
}


async def add(site, stick, **user_input):
    user_input = {"device": stick.path, "model": stick.model} | user_input
    result = await site.submit(await site.menu("serial"), user_input)
    site.sticks[stick] = result.get("result")
    return result


async def move(site, entry, stick, **user_input):
    user_input = {"device": stick.path, "model": stick.model} | user_input
    return await site.submit(await reconfigure(site, entry), user_input)


def usb_port(stick, descriptors=None, serial_number="01234567"):
    vid, pid, manufacturer, description = descriptors or DESCRIPTORS[stick.model]
    return USBDevice(
        device=stick.path,
        vid=vid,
        pid=pid,
        serial_number=serial_number,
        manufacturer=manufacturer,
        description=description,
    )


async def scan(site, *ports):
    """Have Home Assistant match ports against the manifest, and return the cards."""
    assert await async_setup_component(site.hass, "usb", {})
    with patch.object(usb.discovery_flow, "async_create_flow") as create_flow:
        for found in ((), ports):
            with patch.object(usb, "scan_serial_ports", return_value=found):
                await site.hass.data["usb"]._async_scan_serial()
    for (_, domain, context, info), _ in create_flow.call_args_list:
        if domain == "lansen":
            await site.hass.config_entries.flow.async_init(domain, context=context, data=info)
    return site.flows("usb")


async def test_the_model_is_found_and_remembered(empty_site):
    stick = empty_site.plug("im871a")
    result = await empty_site.submit(await empty_site.menu("serial"), {"device": f" {stick.path} "})
    assert result["title"] == "IMST iM871A"
    assert result["data"] == {"type": "serial", "device": stick.path, "model": "im871a"}
    await until(lambda: stick.listening)
    assert stick.flash_writes == stick.transmissions == 0


async def test_another_baud_rate(site):
    stick = site.plug("im871a", baudrate=19200)
    assert (await add(site, stick, baudrate=19200.0))["data"]["baudrate"] == 19200
    await site.hear(g2p(1, 5), stick=stick)
    assert list(site.cards) == [G2P_SERIAL]


async def test_a_baud_rate_that_was_found_is_remembered(empty_site):
    stick = empty_site.plug("cul", baudrate=9600)
    assert (await add(empty_site, stick))["data"]["baudrate"] == 9600


@pytest.mark.parametrize("rfc2217", [False, True])
async def test_a_stick_on_the_network(empty_site, socket_enabled, rfc2217):
    stick = TcpStick("im871a", rfc2217=rfc2217)
    empty_site.sticks[stick] = None
    assert (await add(empty_site, stick))["data"]["device"] == stick.path
    await empty_site.hear(g2p(1, 5), stick=stick)
    assert list(empty_site.cards) == [G2P_SERIAL]


async def test_sticks_of_one_model_get_titles_of_their_own(site):
    titles = [(await add(site, site.plug()))["title"] for _ in range(3)]
    assert titles == ["IMST iM871A", "IMST iM871A 2", "IMST iM871A 3"]


async def test_a_port_is_added_once_under_any_name(site, tmp_path):
    (tmp_path / "link").symlink_to(site.stick.path)
    result = await site.submit(await site.menu("serial"), {"device": str(tmp_path / "link")})
    assert outcome(result) == "already_configured"


async def test_fault_9_the_stable_path_is_stored(site, tmp_path):
    stick = site.plug(link=tmp_path / "usb-IMST")
    node = str((tmp_path / "usb-IMST").readlink())
    with patch.object(usb, "get_serial_by_id", {node: stick.path}.get):
        assert (await add(site, stick, device=node))["data"]["device"] == stick.path


async def test_each_failure_has_its_message(site, tmp_path):
    stick, form = site.plug(), await site.menu("serial")

    async def error(port):
        result = await site.submit(form, {"device": str(port), "model": "im871a"})
        assert suggested(result) == {"device": str(port), "model": "im871a"}
        return result["errors"]["base"]

    (tmp_path / "file").touch()
    assert await error(tmp_path / "nothing") == "port_missing"
    assert await error(tmp_path / "file") == "cannot_connect"
    assert await error(site.plug(module_type=0x34).path) == "unsupported_stick"
    with patch("serialx.create_serial_connection", side_effect=OSError(errno.EACCES, "")):
        assert await error(stick.path) == "port_permission"
    held = os.open(stick.path, os.O_RDWR | os.O_NOCTTY)
    fcntl.flock(held, fcntl.LOCK_EX)
    assert await error(stick.path) == "port_busy"
    os.close(held)
    assert outcome(await site.submit(form, {"device": stick.path, "model": "im871a"})) == "create_entry"


async def test_a_stick_that_does_not_answer(site):
    stick, form = site.plug("raw"), await site.menu("serial")
    flows = site.hass.config_entries.flow
    request = asyncio.create_task(flows.async_configure(form["flow_id"], {"device": stick.path}))
    await until(lambda: stick.received)
    await site.advance(10)
    assert outcome(await request) == ("serial", {"base": "no_answer"})
    assert not stick.is_open


async def test_fault_10_no_other_port_is_ever_opened(site):
    chosen, other = site.plug("amber"), site.plug("im871a")
    ports = [usb_port(chosen), usb_port(other)]
    with patch.object(usb, "scan_serial_ports", return_value=ports):
        assert len(await scan(site, *ports)) == 2
        entry = (await add(site, chosen, model="auto"))["result"]
        await site.restart()
        chosen.unplug()
        await until(lambda: not entry.runtime_data.connected)
        for _ in range(5):
            await site.advance(3)
    assert (other.opens, other.received) == (0, b"")


@pytest.mark.parametrize("model", DESCRIPTORS)
async def test_a_usb_card_sends_nothing_until_it_is_confirmed(empty_site, model, tmp_path):
    site = empty_site
    stick = site.plug(model, link=tmp_path / "by_id")
    (card,) = await scan(site, usb_port(stick))
    form = await site.submit(card)
    assert form["description_placeholders"]["port"].endswith(r"\/by\_id")
    assert (outcome(form), stick.opens) == ("usb_confirm", 0)
    result = await site.submit(form, {})
    assert result["data"] == {"type": "serial", "device": stick.path, "model": model}
    assert result["title"] == card["context"]["title_placeholders"]["name"]
    await until(lambda: stick.listening)
    assert await scan(site, usb_port(stick)) == []


@pytest.mark.parametrize(
    "descriptors",
    [
        ("10C4", "EA60", "ITead", "Sonoff Zigbee 3.0 USB Dongle Plus"),
        ("10C4", "EA60", "Silicon Labs", "CP2102N USB to UART Bridge Controller"),
        ("0403", "6001", "FTDI", "FT232R USB UART"),
        ("04B4", "0003", "Cypress", "USB-Serial (Single Channel)"),
        ("03EB", "204B", "busware.de", "CUL433"),
    ],
)
async def test_fault_10_another_stick_with_the_same_chip_gets_no_card(site, descriptors):
    assert await scan(site, usb_port(site.plug(), descriptors)) == []


async def test_two_sticks_without_serial_numbers_get_a_card_each(site):
    ports = [usb_port(site.plug("iu891a"), serial_number=None) for _ in range(2)]
    assert len(await scan(site, *ports)) == 2


async def test_a_stick_added_by_hand_gets_no_card(site):
    assert await scan(site, usb_port(site.stick)) == []


async def test_an_ignored_stick_gets_no_card_and_can_be_added_by_hand(site):
    stick = site.plug()
    (card,) = await scan(site, usb_port(stick))
    data = {"unique_id": card["context"]["unique_id"], "title": "Stick"}
    await site.hass.config_entries.flow.async_init("lansen", context={"source": "ignore"}, data=data)
    assert await scan(site, usb_port(stick)) == []
    assert outcome(await add(site, stick)) == "create_entry"


async def test_a_card_whose_stick_fails(site, tmp_path):
    stick = site.plug(link=tmp_path / "stick")
    (card,) = await scan(site, usb_port(stick))
    stick.unplug()
    assert outcome(await site.submit(card, {})) == ("usb_confirm", {"base": "port_missing"})
    stick.plug()
    assert outcome(await site.submit(card, {})) == "create_entry"


async def test_a_card_goes_when_its_port_is_chosen(site):
    added, moved_to, left = sticks = [site.plug() for _ in range(3)]
    await scan(site, *(usb_port(stick, serial_number=stick.path) for stick in sticks))
    await add(site, added)
    await move(site, site.sticks[site.stick], moved_to)
    assert [card["context"]["unique_id"] for card in site.flows("usb")] == [f"10C4:EA60_{left.path}"]


async def test_moving_keeps_every_device_and_entity(site):
    entry, other = site.sticks[site.stick], site.plug("amber")
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(1, 5))
    entities = set(er.async_get(site.hass).entities)
    assert suggested(await reconfigure(site, entry)) == {"device": site.stick.path, "model": "im871a"}
    assert outcome(await move(site, entry, other)) == "reconfigure_successful"
    site.sticks[other] = entry
    await site.hear(g2p(2, 6), stick=other)
    assert (site.value(PULSES), set(er.async_get(site.hass).entities)) == ("6", entities)
    assert (entry.title, site.stick.is_open) == ("Stick", False)


@pytest.mark.parametrize(("model", "title"), [("im871a", "IMST iM871A 2"), ("amber", "Würth Metis (Amber)")])
async def test_a_title_that_names_the_model_follows_it(site, model, title):
    entry = site.sticks[site.stick]
    site.hass.config_entries.async_update_entry(entry, title="IMST iM871A 2")
    await move(site, entry, site.plug(model))
    assert entry.title == title


async def test_a_usb_stick_is_offered_again_once_its_entry_has_moved(site):
    stick = site.plug()
    entry = (await site.submit(*await scan(site, usb_port(stick)), {}))["result"]
    assert outcome(await move(site, entry, stick)) == "reconfigure_successful"
    assert entry.unique_id == "10C4:EA60_01234567"
    await move(site, entry, site.plug())
    assert len(await scan(site, usb_port(stick))) == 1


async def test_a_failed_move_leaves_the_receiver_working(site):
    entry = site.sticks[site.stick]
    form = await move(site, entry, site.plug(module_type=0x34))
    assert outcome(form) == ("serial", {"base": "unsupported_stick"})
    await site.hear(g2p(1, 5))
    assert (entry.data["device"], list(site.cards)) == (site.stick.path, [G2P_SERIAL])


async def test_a_move_to_another_receivers_port(site):
    other = await site.add_stick("Cellar")
    assert outcome(await move(site, site.sticks[site.stick], other)) == "already_configured"
    assert site.stick.listening


async def test_fault_66_an_address_needs_no_scheme(empty_site, socket_enabled):
    stick = TcpStick("im871a")
    empty_site.sticks[stick] = None
    address = stick.path.removeprefix("socket://")
    assert (await add(empty_site, stick, device=address))["data"]["device"] == stick.path
    assert outcome(await add(empty_site, stick, device=address)) == "already_configured"


async def test_fault_66_moving_to_another_make_needs_only_its_port(site):
    entry, other = site.sticks[site.stick], site.plug("amber", command_output=True)
    form = await reconfigure(site, entry)
    user_input = suggested(form) | {"device": other.path}
    request = asyncio.create_task(site.hass.config_entries.flow.async_configure(form["flow_id"], user_input))
    # The old model is asked four times.
    greeting = DONGLES["im871a"].greeting.data
    for asked in range(1, 5):
        await until(lambda: other.received.count(greeting) == asked)  # noqa: B023
        await site.advance(1)
    assert outcome(await request) == "reconfigure_successful"
    assert entry.data == {"type": "serial", "device": other.path, "model": "amber"}
    assert other.transmissions == other.flash_writes == 0


@pytest.mark.parametrize(
    ("model", "options", "remark"),
    [
        ("im871a", {"firmware": 0x13}, "t1_only"),
        ("iu891a", {"modes": (2,)}, "t1_only"),
        ("amber", {"modes": (8,)}, "t1_only"),
        ("cul", {"c_mode": False}, "t1_only"),
        ("rc1180", {"part": "RC1180-MBUS,1.00,1.01"}, "t1_only"),
        ("im871a", {}, "t1_and_c1"),
        ("cul", {}, "t1_and_c1"),
        ("raw", {}, None),
    ],
)
async def test_fault_79_the_set_up_says_which_modes_a_stick_hears(empty_site, model, options, remark):
    assert (await add(empty_site, empty_site.plug(model, **options)))["description"] == remark


async def test_fault_79_so_does_a_move(site):
    assert outcome(await move(site, site.sticks[site.stick], site.plug(firmware=0x13))) == "t1_only"


@pytest.mark.parametrize(("description", "serial_number"), [("NANO CUL", "868"), ("NANO CUL 868", None)])
async def test_fault_82_a_nanocul_gets_a_card(empty_site, description, serial_number):
    port = usb_port(empty_site.plug("cul"), ("0403", "6001", "SHK", description), serial_number)
    (card,) = await scan(empty_site, port)
    assert (await empty_site.submit(card, {}))["data"]["model"] == "cul"


async def test_fault_82_one_for_another_band_gets_no_card_and_a_warning(empty_site):
    stick = empty_site.plug("cul", version="1.67 CUL433")
    assert await scan(empty_site, usb_port(stick, ("0403", "6001", "SHK", "NANO CUL"), "433")) == []
    assert (await add(empty_site, stick))["description"] == "other_band"
