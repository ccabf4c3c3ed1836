"""From a counter's card on to what it measures."""

import pytest
from homeassistant.config_entries import FlowType

from simulator.devices import G2P, OP, OTH
from tests.device.test_meter import O_P_SERIAL, o_p
from tests.flows.forms import outcome
from tests.site import G2P_SERIAL, KEY, g2p


async def follow(site, added, *answers):
    """Go on with the flow that comes next, and return the last result."""
    flow_type, flow_id = added["next_flow"]
    assert flow_type is FlowType.OPTIONS_FLOW
    for answer in (None, *answers):
        result = await site.hass.config_entries.options.async_configure(flow_id, answer)
    await site.hass.async_block_till_done()
    return result


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize(("product", "inputs"), [(OP, ["pulses"]), (G2P, ["pulses_1", "pulses_2"])])
async def test_a_card_leads_on_to_a_meter(site, product, inputs, key):
    device = product("00010067", key)
    await site.hear(device.frame())
    added = await site.submit(site.cards[device.serial], {"key": key} if key else {})
    form = await follow(site, added)
    assert (outcome(form), list(form["data_schema"].schema)) == ("init", [*inputs, "timeout"])

    await follow(site, added, {inputs[0]: "water"}, {"constant": 10, "dial": 482.1})
    setattr(device, inputs[0], device.readings[inputs[0]] + 3)
    await site.hear(device.frame())
    assert site.value(f"{device.serial}_{inputs[0].replace('pulses', 'water')}") == "482.13"


@pytest.mark.parametrize("how", ["closed", "submitted"])
async def test_it_can_be_skipped(site, how):
    await site.hear(g2p(1, 5000))
    added = await site.submit(site.cards[G2P_SERIAL], {})
    if how == "closed":
        site.hass.config_entries.options.async_abort(added["next_flow"][1])
    else:
        assert outcome(await follow(site, added, {})) == "create_entry"
    assert site.entry(G2P_SERIAL).options == {}
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "5000"


async def test_a_volume_without_a_medium_is_asked_about(site):
    await site.hear(o_p(1, "041339300000", medium=0x00))
    await follow(site, await site.submit(site.cards[O_P_SERIAL], {}), {"medium": "gas"})
    assert site.state(f"{O_P_SERIAL}_volume").attributes["device_class"] == "gas"


@pytest.mark.parametrize("frame", [OTH(O_P_SERIAL).frame(), o_p(1, "041339300000")], ids=["O-TH", "water"])
async def test_other_cards_end_as_before(site, frame):
    await site.hear(frame)
    added = await site.submit(site.cards[O_P_SERIAL], {})
    assert (outcome(added), added.get("next_flow")) == ("create_entry", None)


@pytest.mark.parametrize("heard", [False, True])
async def test_a_typed_serial_leads_on_if_the_counter_has_been_heard(site, heard):
    await site.hear(*[g2p(1, 5000)] * heard)
    added = await site.submit(await site.menu("device"), {"serial": G2P_SERIAL})
    assert ("next_flow" in added) == heard
