"""Names that several modules share."""

from enum import StrEnum, auto

DOMAIN = "lansen"
MANUFACTURER = "Lansen"

CONF_BAUDRATE = "baudrate"
CONF_CONSTANT = "constant"
CONF_CORRECTIONS = "corrections"
CONF_DIAL = "dial"
CONF_FORWARD_TOPIC = "forward_topic"
CONF_KEY = "key"
CONF_MEDIUM = "medium"
CONF_METERS = "meters"
CONF_SERIAL = "serial"
CONF_TAKEN_OVER = "taken_over"
CONF_TOPIC = "topic"
CONF_UNIT = "unit"


class EntryType(StrEnum):
    """What a config entry stands for."""

    DEVICE = auto()
    MQTT = auto()
    SERIAL = auto()
