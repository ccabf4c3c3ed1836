"""The output of rtl_wmbus, the software receiver for RTL-SDR sticks."""

from .envelope_lines import EnvelopeLines


class RtlWmbus(EnvelopeLines):
    """rtl_wmbus, rtl_433 or an ESP board behind a TCP port or a pseudo-terminal."""

    title = "rtl_wmbus"
    baudrate = 115200
