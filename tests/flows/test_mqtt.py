"""Adding and moving an MQTT receiver."""

import pytest

from tests.flows.forms import PLAIN, SERIAL, outcome, reconfigure, suggested


async def add(site, **user_input):
    return await site.submit(await site.menu("mqtt"), user_input)


async def test_without_the_mqtt_integration(site):
    assert outcome(await site.menu("mqtt")) == "mqtt_missing"


async def test_the_default_topic_is_a_gateways(site, mqtt_mock):
    result = await add(site)
    assert (result["title"], result["data"]) == ("GW5 gateways", {"type": "mqtt", "topic": "LAS/W/#"})
    await site.publish(PLAIN)
    assert list(site.cards) == [SERIAL]
    assert outcome(await add(site, topic=" LAS/W/# ")) == "already_configured"


@pytest.mark.parametrize("topic", [" ", "LAS/#/D", "LAS/W+"])
async def test_a_topic_that_is_none(site, mqtt_mock, topic):
    form = await add(site, topic=topic)
    assert (outcome(form), suggested(form)) == (("mqtt", {"topic": "invalid_topic"}), {"topic": topic})
    assert outcome(await site.submit(form, {"topic": "wmbus/+/telegram"})) == "create_entry"


@pytest.mark.parametrize(("before", "after"), [("MQTT LAS/W/#", "MQTT wmbus/#"), ("Cellar", "Cellar")])
async def test_moving_to_another_topic(site, mqtt_mock, before, after):
    entry = await site.add_entry(before, type="mqtt", topic="LAS/W/#")
    form = await reconfigure(site, entry)
    assert suggested(form) == {"topic": "LAS/W/#"}
    assert outcome(await site.submit(form, {"topic": "wmbus/#"})) == "reconfigure_successful"
    await site.publish(PLAIN, topic="LAS/W/D/1")
    assert site.cards == {}
    await site.publish(PLAIN, topic="wmbus/esp")
    assert (list(site.cards), entry.title) == ([SERIAL], after)


@pytest.mark.parametrize(
    ("topic", "reason"), [("a/#", "reconfigure_successful"), ("b/#", "already_configured")]
)
async def test_moving_to_a_topic_in_use(site, mqtt_mock, topic, reason):
    entry = await site.add_mqtt("a/#")
    await site.add_mqtt("b/#")
    assert outcome(await site.submit(await reconfigure(site, entry), {"topic": topic})) == reason
    assert entry.data["topic"] == "a/#"
