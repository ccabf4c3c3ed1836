"""The host protocols of wM-Bus sticks, each a state machine without I/O."""

from collections.abc import Mapping

from .amber import Amber
from .base import Dongle
from .cul import Cul
from .hex import Hex
from .im871a import IM871A
from .iu891a import IU891A
from .lansen import Lansen
from .raw import Raw
from .rc1180 import RC1180
from .rtl_wmbus import RtlWmbus

DONGLES: Mapping[str, type[Dongle]] = {
    "im871a": IM871A,
    "iu891a": IU891A,
    "amber": Amber,
    "cul": Cul,
    "rc1180": RC1180,
    "lansen": Lansen,
    "raw": Raw,
    "hex": Hex,
    "rtl_wmbus": RtlWmbus,
}
