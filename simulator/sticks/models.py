"""The models that can be simulated."""

from collections.abc import Mapping

from .amber import Amber
from .cul import Cul
from .firmware import Firmware
from .imst import IM871A, IU891A
from .lansen import Lansen
from .listen_only import Hex, Raw, RtlWmbus
from .rc1180 import RC1180

STICKS: Mapping[str, type[Firmware]] = {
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
