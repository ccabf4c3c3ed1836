"""What an MQTT receiver's topic tells about it."""

DEFAULT_TOPIC = "LAS/W/#"


def is_gateway_topic(topic: str) -> bool:
    """Tell whether the topic is one that a GW5 publishes to, with or without a prefix."""
    return "/LAS/W/" in f"/{topic}"


def plain_title(topic: str) -> str:
    """Return the title for a topic that is not a gateway's. Release 1.0.0 gave it to every topic."""
    return f"MQTT {topic}"


def default_title(topic: str) -> str:
    """Return the title of a receiver that the user has not renamed."""
    if topic == DEFAULT_TOPIC:
        return "GW5 gateways"
    return f"GW5 gateways ({topic})" if is_gateway_topic(topic) else plain_title(topic)
