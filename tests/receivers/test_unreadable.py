"""The repairs for a receiver that cannot read what it gets, or that cuts telegrams."""

import re

import pytest

from simulator.devices import EVOC, OP
from tests.site import FOREIGN, KEY, g2p, until

DECODED = b'{"meter":"water","total_m3":12.5}'
STANDARD_NANOCUL = 126  # characters in a line


def shown(site, key):
    """A repair's placeholders as a reader sees them."""
    placeholders = site.repairs[key].translation_placeholders
    return {name: re.sub(r"\\(.)", r"\1", text) for name, text in placeholders.items()}


@pytest.fixture
async def entry(frozen_site, mqtt_mock):
    return await frozen_site.add_mqtt("wmbus/#")


async def publish(site, payload, times=20, **options):
    await site.publish(*[payload] * times, **{"topic": "wmbus/cellar"} | options)


async def test_the_repair_shows_what_arrives_and_goes_with_a_telegram(frozen_site, entry):
    site = frozen_site
    await publish(site, DECODED)
    await site.advance(280)
    assert site.repairs == {}
    await site.advance(20)
    assert shown(site, "unreadable_messages") == {
        "name": "MQTT wmbus/#",
        "address": "wmbus/#",
        "topic": "wmbus/cellar",
        "sample": DECODED.decode(),
        "cause": 'the JSON has neither a "frame" nor the "model" Wireless-MBus',
    }
    await publish(site, FOREIGN, 1)
    await site.advance(10)
    assert site.repairs == {}


@pytest.mark.parametrize("end", ["silence", "unloading"])
async def test_it_also_goes_after(frozen_site, entry, end):
    site = frozen_site
    await publish(site, DECODED)
    await site.advance(minutes=119)
    assert list(site.repairs) == ["unreadable_messages"]
    if end == "silence":
        await site.advance(minutes=2)
    else:
        await site.hass.config_entries.async_unload(entry.entry_id)
    assert site.repairs == {}


@pytest.mark.parametrize(("times", "retain"), [(19, False), (50, True)])
async def test_a_few_or_retained_messages_are_no_fault(frozen_site, entry, times, retain):
    for number in range(times):
        await publish(frozen_site, DECODED, 1, topic=f"wmbus/{number}", retain=retain)
    await frozen_site.advance(600)
    assert (entry.runtime_data.bad_frames, frozen_site.repairs) == (times, {})


async def test_damaged_frames_do_not_add_up_over_days(frozen_site, entry):
    for _ in range(30):
        await publish(frozen_site, DECODED, 1)
        await frozen_site.advance(minutes=30)
        assert frozen_site.repairs == {}


async def test_a_receiver_that_has_worked_is_given_an_hour(frozen_site, entry):
    await publish(frozen_site, FOREIGN, 1)
    await publish(frozen_site, DECODED)
    await frozen_site.advance(minutes=59)
    assert frozen_site.repairs == {}
    await frozen_site.advance(minutes=1)
    assert list(frozen_site.repairs) == ["unreadable_messages"]


async def test_text_from_a_payload_or_a_topic_stays_text(frozen_site, entry):
    await publish(frozen_site, b"![x](//a.b/c)\n\n# <img src=x> `y`", topic="wmbus/[z](q)")
    await frozen_site.advance(300)
    placeholders = frozen_site.repairs["unreadable_messages"].translation_placeholders
    assert placeholders["sample"] == r"\!\[x\]\(\/\/a\.b\/c\) \# \<img src\=x\> \`y\`"
    assert placeholders["topic"] == r"wmbus\/\[z\]\(q\)"


@pytest.mark.parametrize(
    ("payload", "sample"),
    [
        (b"\x00\xff\x1b[2J", "00 FF 1B 5B 32 4A"),
        ("a\u202eb".encode(), "61 E2 80 AE 62"),
        (b"\xff" * 5000, "FF " * 40 + "…"),
        (("x" + "ö" * 5000).encode(), "x" + "ö" * 119 + "…"),
        (f"key={KEY}".encode(), "key=" + "x" * 32),
    ],
    ids=["binary", "right to left", "long binary", "long text", "a key"],
)
async def test_the_example_is_short_and_printable(frozen_site, entry, payload, sample):
    await publish(frozen_site, payload)
    await publish(frozen_site, b"", 1)
    await frozen_site.advance(300)
    assert shown(frozen_site, "unreadable_messages")["sample"] == sample


async def write(site, stick, data):
    """Send bytes from the stick, and wait until they have been read."""
    health, sizes = site.sticks[stick].runtime_data.health, []
    add = health.unread_message
    health.unread_message = lambda *sample: (sizes.append(sample), add(*sample))
    stick.write(data)
    await until(lambda: len(sizes) >= 20)


@pytest.mark.parametrize(
    ("model", "title", "data", "sample"),
    [
        ("hex", "Hex lines", b"\x80\xf8" * 800, "80 F8 80 F8"),
        ("raw", "Raw frames", (g2p(1, 5).hex().upper().encode() + b"\n") * 30, "8E40FD3A"),
        ("rtl_wmbus", "rtl_wmbus", b"T1;0;1;2026-03-02 12:00:00.000;9;9;00099003;0x2344\n" * 30, "T1;0;1;"),
    ],
    ids=["wrong baud rate", "wrong model", "all damaged"],
)
async def test_a_port_that_gives_no_telegram(frozen_site, model, title, data, sample):
    site, stick = frozen_site, await frozen_site.add_stick(model=model)
    await write(site, stick, data)
    await site.advance(300)
    repair = shown(site, "unreadable_data")
    assert (repair["model"], repair["address"], sample in repair["sample"]) == (title, stick.path, True)
    stick.hear(g2p(1, 5))
    await until(lambda: site.cards)
    await site.advance(10)
    assert site.repairs == {}


@pytest.mark.parametrize("format_b", [False, True])
async def test_fault_33_a_standard_nanocul_cuts_long_telegrams(frozen_site, format_b):
    site = frozen_site
    stick = await site.add_stick("nano", "cul", max_line=STANDARD_NANOCUL, format_b=format_b)
    sensor = EVOC("00010067", KEY)
    for _ in range(3):
        assert site.repairs == {}
        await site.hear(sensor.frame(), g2p(1, 5))
        await site.advance(60)
    repair = shown(site, "cut_telegrams")
    assert (repair["name"], repair["model"]) == ("nano", "CUL 1.67 nanoCUL868")
    # 79 bytes, their CRCs and the two for the signal.
    assert repair["devices"] == f"- E-VOC 00010067: 62 / {83 if format_b else 93}"
    stick.firmware.max_line = 300
    await site.hear(sensor.frame())
    await site.advance(10)
    assert (site.repairs, "00010067" in site.cards) == ({}, True)


async def test_now_and_then_a_cut_telegram_or_another_makers_is_no_fault(frozen_site):
    site, sensor = frozen_site, EVOC("00010067", KEY)
    stick = await site.add_stick(model="cul")
    for max_line in (STANDARD_NANOCUL, STANDARD_NANOCUL, None) * 2:
        stick.firmware.max_line = max_line
        await site.hear(sensor.frame())
        stick.firmware.max_line = 40
        await site.hear(FOREIGN)
        await site.advance(10)
        assert site.repairs == {}


async def test_many_cut_devices_share_one_repair_which_goes_an_hour_after_the_last(frozen_site):
    site = frozen_site
    await site.add_stick(model="hex")
    await site.hear(*(OP(f"{number:08}", KEY).frame()[:25] for number in range(12) for _ in range(3)))
    await site.advance(minutes=59)
    lines = shown(site, "cut_telegrams")["devices"].splitlines()
    assert (len(site.repairs), len(lines), lines[-1]) == (1, 11, "- …")
    assert lines[0] == f"- O-P 00000000: 25 / {len(OP('00000000', KEY).frame())}"
    await site.advance(minutes=1)
    assert "cut_telegrams" not in site.repairs


async def test_a_board_that_cuts_its_mqtt_messages(frozen_site, entry):
    await publish(frozen_site, EVOC("00010067", KEY).frame()[:50].hex(), 3)
    await frozen_site.advance(10)
    assert shown(frozen_site, "cut_telegrams")["devices"] == "- E-VOC 00010067: 50 / 79"
