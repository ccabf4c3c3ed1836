"""A stick's options."""

import pytest

from tests.flows.forms import outcome, reconfigure, suggested


async def configure(site, *answers):
    options = site.hass.config_entries.options
    result = await options.async_init(site.sticks[site.stick].entry_id)
    for answer in answers:
        result = await options.async_configure(result["flow_id"], answer)
    await site.hass.async_block_till_done()
    return result


async def test_the_topic_is_set_shown_and_cleared(site, mqtt_mock):
    entry = site.sticks[site.stick]
    form = await configure(site)
    assert (list(form["data_schema"].schema), suggested(form)) == (["forward_topic"], {})
    await configure(site, {"forward_topic": " wmbus/others "})
    assert suggested(await configure(site)) == entry.options == {"forward_topic": "wmbus/others"}
    await configure(site, {})
    assert entry.options == {}


@pytest.mark.parametrize("topic", ["wmbus/#", "wmbus/+/frame", "$SYS/frames", "a\x00b"])
async def test_a_topic_that_cannot_be_published_to(site, mqtt_mock, topic):
    form = await configure(site, {"forward_topic": topic})
    assert outcome(form) == ("stick", {"forward_topic": "invalid_forward_topic"})
    assert (suggested(form), site.sticks[site.stick].options) == ({"forward_topic": topic}, {})


async def test_without_the_mqtt_integration_it_can_only_be_turned_off(site):
    assert outcome(await configure(site, {"forward_topic": "a"})) == ("stick", {"base": "mqtt_missing"})
    assert outcome(await configure(site, {"forward_topic": " "})) == "create_entry"


async def test_the_topic_follows_the_receiver_to_another_port(site, mqtt_mock):
    entry, other = site.sticks[site.stick], site.plug()
    await configure(site, {"forward_topic": "a"})
    await site.submit(await reconfigure(site, entry), {"device": other.path, "model": "im871a"})
    assert (entry.data["device"], entry.options) == (other.path, {"forward_topic": "a"})
