"""Names that several modules share."""

from enum import StrEnum, auto

DOMAIN = "lansen"
MANUFACTURER = "Lansen"
ENTRY_VERSION = 2

CONF_BAUDRATE = "baudrate"
CONF_CONSTANT = "constant"
CONF_DIAL = "dial"
CONF_FORWARD_TOPIC = "forward_topic"
CONF_KEY = "key"
CONF_LEDGERS = "ledgers"
CONF_MEDIUM = "medium"
CONF_SERIAL = "serial"
CONF_TOPIC = "topic"
CONF_UNIT = "unit"


class EntryType(StrEnum):
    """What a config entry stands for."""

    DEVICE = auto()
    MQTT = auto()
    SERIAL = auto()
