"""A telegram that is cut or damaged on its way changes nothing."""

import random

import pytest

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.devices import EVOC, G2P, OP, OTH
from tests.cases import DOCUMENTS
from tests.site import KEY

SERIAL = "00010067"


def o_th(number, records):
    return write_frame(write_address(SERIAL, 0x3C, 0x1B), bytes.fromhex(records), number, key=Key(KEY))


@pytest.mark.parametrize("product", [OP, G2P, OTH, EVOC])
async def test_a_damaged_later_block_changes_nothing(site, product):
    device, chance = product(SERIAL, KEY), random.Random(1)
    await site.add_device(SERIAL, KEY)
    await site.hear(device.frame())
    before = site.values(SERIAL)
    for _ in range(15):
        frames = [bytearray(device.frame()) for _ in range(8)]
        for frame in frames:
            frame[-chance.randint(1, 16)] ^= 1 << chance.randrange(8)
        await site.hear(*map(bytes, frames))
        assert site.values(SERIAL) == before


async def test_fewer_records_are_believed_the_second_time(site):
    await site.add_device(SERIAL, KEY)
    await site.hear(o_th(1, "0265D007 02FB1A9001"), o_th(2, "02653408"), o_th(2, "02653408"))
    assert site.value(f"{SERIAL}_temperature") == "20.0"
    await site.hear(o_th(3, "02659808"))
    assert site.value(f"{SERIAL}_temperature") == "22.0"
    await site.hear(o_th(4, "0265D007 02FB1A9001"), o_th(5, "02653408"))
    assert site.value(f"{SERIAL}_temperature") == "21.0"


async def test_more_of_the_products_own_records_are_believed_at_once(site):
    await site.add_device(SERIAL, KEY)
    await site.hear(o_th(1, "0265D007"), o_th(2, "0265D007 02FB1A9001"))
    assert site.value(f"{SERIAL}_humidity") == "40.0"


@pytest.mark.parametrize("length_is_mended", [False, True])
async def test_fault_20_a_cut_telegram_is_no_wrong_key(site, mqtt_mock, length_is_mended):
    whole = bytes.fromhex(DOCUMENTS["o-p-encrypted"]["hex"])
    cut = bytes((whole[0] - 5 * length_is_mended,)) + whole[1:-5]
    receiver = await site.add_mqtt()
    await site.add_device(SERIAL, KEY)
    await site.publish(*[cut.hex()] * 10)
    assert site.values(SERIAL) == {}
    assert site.flows("reauth") == []
    assert receiver.runtime_data.bad_frames == 10
    await site.publish(whole.hex())
    assert site.value(f"{SERIAL}_pulses") == "67305985"
