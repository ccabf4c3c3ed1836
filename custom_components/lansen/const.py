"""Names that several modules share."""

from enum import StrEnum, auto

DOMAIN = "lansen"
MANUFACTURER = "Lansen"
ENTRY_VERSION = 2

EVENT_METER_ENTRY = "lansen_meter_entry"

CONF_BAUDRATE = "baudrate"
CONF_CONSTANT = "constant"
CONF_DIAL = "dial"
CONF_FORWARD_TOPIC = "forward_topic"
CONF_KEY = "key"
CONF_LEDGERS = "ledgers"
CONF_MEDIUM = "medium"
CONF_METER_NUMBER = "meter_number"
CONF_MISTAKE = "mistake"
CONF_SERIAL = "serial"
CONF_TOPIC = "topic"
CONF_UNIT = "unit"


class EntryType(StrEnum):
    """What a config entry stands for."""

    DEVICE = auto()
    MQTT = auto()
    SERIAL = auto()
