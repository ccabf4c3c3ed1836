"""A million Lansen serials that nobody has added, half over a stick and half over MQTT."""

from collections.abc import Iterator
from itertools import batched

from custom_components.lansen.discovery.cards import MAX_CARDS
from simulator.devices import G2P
from simulator.gateway import GW5

from .figure import Figure, require
from .site import Site
from .traffic import fleet, send, under_serial

_SERIALS = range(50_000_000, 51_000_000)
_BATCH = 20_000
_PACKETS_IN_A_MESSAGE = 100


def run() -> Iterator[Figure]:
    """A million strange serials."""
    # A known device ends each batch, to show that all before it has been read.
    devices, gateway = fleet(2, [G2P]), GW5("00000001")
    plain, encrypted = G2P("00000002").frame(), G2P("00000002", devices[0].key).frame()
    with Site() as site:
        stick, broker = site.commission(devices), site.add_gateway(gateway)
        log, resident = site.home.log, []
        with site.watching_loop() as holds:
            for serials in batched(_SERIALS, _BATCH, strict=True):
                frames = [under_serial(encrypted if serial % 2 else plain, serial) for serial in serials]
                by_stick, by_gateway = send(devices[0]), send(devices[1])
                half = _BATCH // 2
                stick.write(b"".join(stick.firmware.encode(f, -70) for f in (*frames[:half], by_stick.frame)))
                site.wait_until_shown(by_stick)
                packets = map(gateway.forward, (*frames[half:], by_gateway.frame))
                messages = map(b"".join, batched(packets, _PACKETS_IN_A_MESSAGE, strict=False))
                broker.publish(gateway.data_topic, *messages)
                site.wait_until_shown(by_gateway)
                resident.append(site.probe("usage")["resident"] / 1e6)
        cards, lines = len(site.client.cards()), site.home.log.count("\n") - log.count("\n")
        bad = [state["state"] for name, state in site.client.states().items() if name.endswith("_bad_frames")]
        require(cards and set(bad) == {"0"}, f"Not all were heard: {cards} cards, and bad frames {bad}")
        site.require_quiet_log()
    tenth = resident[len(resident) // 10 - 1]
    note = f"{tenth:.0f} MB after the first tenth, {resident[-1]:.0f} MB at the end"
    yield Figure("Growth of memory over the other nine tenths", resident[-1] - tenth, "MB", 10, note=note)
    yield Figure("Cards", cards, at_most=MAX_CARDS)
    yield Figure("Lines in the log", lines, at_most=10)
    yield from holds
