"""Telegrams that do not agree with a device's key."""

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.devices import G2P
from tests.cases import DOCUMENTS, capture
from tests.site import KEY, OTHER_KEY

SERIAL = "00010067"
PULSES = f"{SERIAL}_pulses_1"


@pytest.fixture
async def counter(site):
    counter = G2P(SERIAL, KEY, pulses_1=10)
    await site.add_device(SERIAL, KEY)
    await site.hear(counter.frame())
    counter.pulses_1 = 11
    return counter


@pytest.mark.parametrize("real", [False, True])
async def test_fault_13_one_bad_telegram_blocks_nothing(site, real, caplog):
    case = capture("core", "o-p") if real else DOCUMENTS["o-p-encrypted"]
    serial, good = case["expect"]["serial"], bytes.fromhex(case["hex"])
    await site.add_device(serial, case["key"])
    caplog.clear()
    await site.hear(good[:23] + bytes((good[23] ^ 1,)) + good[24:])
    assert site.values(serial) == {}
    assert site.flows("reauth") == []
    await site.hear(good)
    assert site.value(f"{serial}_pulses") == ("2" if real else "67305985")
    assert [record for record in caplog.records if record.levelname in ("WARNING", "ERROR")] == []


async def test_three_failures_in_a_row_ask_for_the_key(site, counter):
    counter.key = OTHER_KEY
    await site.hear(counter.frame(), counter.frame())
    assert site.flows("reauth") == []
    await site.hear(counter.frame(), counter.frame())
    [flow] = site.flows("reauth")
    assert site.value(PULSES) == "10"
    assert (await site.submit(flow, {"key": OTHER_KEY}))["reason"] == "reauth_successful"
    assert site.value(PULSES) == "11"


async def test_failures_between_good_telegrams_ask_nothing(site, counter):
    for counter.key in (OTHER_KEY, OTHER_KEY, KEY) * 3 + (OTHER_KEY,):
        await site.hear(counter.frame())
        assert site.flows("reauth") == []


async def test_copies_of_one_bad_telegram_are_one_failure(site, counter):
    counter.key = OTHER_KEY
    frame = counter.frame()
    for stick in (site.stick, await site.add_stick("Roof"), await site.add_stick("Cellar")):
        await site.hear(frame, stick=stick)
    assert site.flows("reauth") == []


async def test_the_question_goes_when_the_key_works_again(site, counter):
    counter.key = OTHER_KEY
    await site.hear(*(counter.frame() for _ in range(3)))
    assert site.flows("reauth")
    counter.key = KEY
    await site.hear(counter.frame())
    assert site.flows("reauth") == []
    assert site.value(PULSES) == "11"


async def test_a_device_that_turns_encryption_on_asks_for_its_key(site):
    counter = G2P(SERIAL, pulses_1=10)
    await site.add_device(SERIAL)
    await site.hear(counter.frame())
    counter.key, counter.pulses_1 = KEY, 11
    await site.hear(*(counter.frame() for _ in range(3)))
    await site.submit(*site.flows("reauth"), {"key": KEY})
    assert site.value(PULSES) == "11"


async def test_plain_telegrams_from_before_the_key_raise_no_repair(site):
    counter = G2P(SERIAL)
    entry = await site.add_device(SERIAL)
    await site.hear(counter.frame(), counter.frame())
    counter.key = KEY
    await site.advance(300)
    await site.hear(counter.frame())
    context = {"source": "reconfigure", "entry_id": entry.entry_id}
    await site.submit(await site.hass.config_entries.flow.async_init("lansen", context=context), {"key": KEY})
    assert entry.data["key"] == KEY
    assert site.repairs == {}


async def test_a_device_added_without_its_key_asks_at_once(site):
    await site.add_device(SERIAL)
    await site.hear(G2P(SERIAL, KEY).frame())
    assert len(site.flows("reauth")) == 1


async def test_plain_telegrams_are_refused_until_the_repair_removes_the_key(site, counter):
    counter.key = None
    await site.hear(counter.frame(), counter.frame())
    assert site.value(PULSES) == "10"
    assert await async_setup_component(site.hass, "repairs", {})
    manager = repairs_flow_manager(site.hass)
    form = await manager.async_init("lansen", data={"issue_id": site.repairs["plain_telegrams"].issue_id})
    assert site.entry(SERIAL).data["key"] == KEY
    await manager.async_configure(form["flow_id"], {})
    await site.hass.async_block_till_done()
    assert "key" not in site.entry(SERIAL).data
    assert site.repairs == {}
    assert site.value(PULSES) == "11"


async def test_the_repair_goes_an_hour_after_the_last_plain_telegram(site, counter):
    await site.hear(G2P(SERIAL, access_number=100, pulses_1=12).frame(), counter.frame())
    assert site.value(PULSES) == "11"
    assert list(site.repairs) == ["plain_telegrams"]
    await site.advance(3601)
    await site.hear(counter.frame())
    assert site.repairs == {}


async def test_a_meter_added_by_hand_gets_its_converters_key(site):
    link, meter = write_address(SERIAL, 0x04, 0x37), bytes.fromhex("2D2C785634121B07")
    await site.add_device(SERIAL, KEY)
    await site.add_device(f"{SERIAL}-12345678")
    await site.hear(write_frame(link, bytes.fromhex("041387D61200"), 1, meter=meter, key=Key(KEY)))
    assert site.value(f"{SERIAL}-12345678_volume") == "1234.567"
    assert site.flows("reauth") == []
