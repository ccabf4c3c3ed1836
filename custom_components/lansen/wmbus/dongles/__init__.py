"""The serial protocols of wireless M-Bus sticks, each as a state machine without I/O.

Terms that these modules use:

- A frame starts with its link header: the L field (its length), the C field (its kind), the manufacturer
  and the id. The CI field follows, and says how the rest is laid out.
- T1 and C1 are the two radio modes that Lansen uses.
- Formats A and B are the two ways in which CRCs are placed in a frame on the air.
- RSSI is the signal strength.
"""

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
