"""A dongle wired straight to a simulated stick's firmware, with no port between them."""

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Reply
from simulator.sticks import STICKS

# Every output format of every model.
VARIANTS = {
    "im871a": ("im871a", {}),
    "iu891a": ("iu891a", {}),
    "amber": ("amber", {}),
    "amber-rssi": ("amber", {"rssi": True}),
    "amber-command": ("amber", {"command_output": True}),
    "amber-command-rssi": ("amber", {"command_output": True, "rssi": True}),
    "cul": ("cul", {}),
    "cul-format-b": ("cul", {"format_b": True}),
    "rc1180": ("rc1180", {}),
    "rc1180-rssi": ("rc1180", {"rssi": True}),
    "lansen": ("lansen", {}),
    "lansen-repeated": ("lansen", {"repeated": True}),
    "raw": ("raw", {}),
    "hex": ("hex", {}),
    "hex-crcs": ("hex", {"crcs": True}),
    "rtl_wmbus": ("rtl_wmbus", {}),
}


def frame_of(body):
    return bytes((len(body),)) + body


def g2p(access_number=1):
    return bytes.fromhex(
        f"234433300390090014007A{access_number:02X}0000002F2F0EFD3A0050000000008E40FD3A000000000000"
    )


def frames(events):
    return [event.data for event in events if isinstance(event, Frame)]


def feed(dongle, data, size=None):
    size = size or max(1, len(data))
    return [event for at in range(0, len(data), size) for event in dongle.feed(data[at : at + size])]


class Bench:
    def __init__(self, model, **options):
        self.dongle = DONGLES[model]()
        self.stick = STICKS[model](**options)
        self.sent = []
        self.events = []
        self.tamper = lambda request, answer: answer

    @classmethod
    def ready(cls, variant):
        model, options = VARIANTS[variant]
        return cls(model, **options).set_up()

    def set_up(self):
        self.run(self.dongle.set_up())
        return self

    def check(self):
        return self.run(self.dongle.check())

    def encode(self, frame, rssi=-60):
        return self.stick.encode(frame, rssi)

    def run(self, dialogue):
        reply = None
        while True:
            try:
                request = dialogue.send(reply)
            except StopIteration as end:
                return end.value
            reply = self._ask(request)

    def _ask(self, request):
        for _ in range(request.tries if request.repeat and request.reply is not None else 1):
            self.sent.append(request.data)
            answer = self.tamper(request.data, self.stick.receive(request.data))
            events = feed(self.dongle, answer, 1) + self.dongle.settle()
            self.events += events
            for event in events:
                if isinstance(event, Reply) and event.kind == request.reply:
                    return event.payload
            self.events += self.dongle.idle()
            self.stick.silence(request.timeout)
        return None
