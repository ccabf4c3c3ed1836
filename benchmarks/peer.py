"""`lansen decode` against wmbusmeters: the same file of encrypted G2-P telegrams, to JSON."""

import json
import resource
import subprocess
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from operator import itemgetter
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from fastcrc import crc16

from simulator.devices import G2P, Device
from simulator.support import ROOT, provide

from .figure import Figure, require
from .traffic import fleet, key_file

type _Counts = tuple[str, float, float]  # with the serial

_ROUNDS = 9
# Devices, the rate to reach, and how many telegrams keep ours and the peer busy for half a second.
_CASES = ((1, 2, 40_000, 12_000), (200, 30, 40_000, 1_200))


class _Decoder(NamedTuple):
    command: list[str | Path]
    line: str  # the format of its input
    counts_of: Callable[[Any], _Counts]

    def cpu_time(self, source: Path, telegrams: list[tuple[str, _Counts]]) -> float:
        """Run it, check every count that it prints, and return the seconds that it took."""
        result = source.with_name("result.json")
        source.write_text("".join(self.line.format(text) for text, _ in telegrams))
        with source.open("rb") as stdin, result.open("wb") as stdout:
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(self.command, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL, timeout=300)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        lines = map(json.loads, result.read_text().splitlines())
        counts = [self.counts_of(line) for line in lines if "error" not in line]
        require(counts == [sent for _, sent in telegrams], f"{self.command[0]} did not decode every telegram")
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def cost(self, source: Path, telegrams: list[tuple[str, _Counts]], devices: int) -> float:
        """Return the microseconds for a telegram. Start-up lasts until each device has been heard once."""
        start_up = self.cpu_time(source, telegrams[:devices])
        return 1e6 * (self.cpu_time(source, telegrams) - start_up) / (len(telegrams) - devices)


def _telegrams(devices: list[Device]) -> Iterator[tuple[str, _Counts]]:
    for device in cycle(devices):
        frame, readings = device.next_frame(), device.readings
        # One in 65,536 ends in what looks like a link CRC, and the peer then drops it.
        if crc16.en_13757(frame[:-2]).to_bytes(2) != frame[-2:]:
            yield frame.hex().upper(), (device.serial, readings["pulses_1"], readings["pulses_2"])


def run() -> Iterator[Figure]:
    """`lansen decode` against wmbusmeters."""
    for size, target, our_count, peer_count in _CASES:
        devices = fleet(size, [G2P])
        telegrams = list(islice(_telegrams(devices), our_count))
        meters = [word for d in devices for word in (f"meter{d.serial}", "lansenpu", d.serial, str(d.key))]
        with TemporaryDirectory(prefix="lansen-bench-") as folder:
            # A simulation file, which it tells by the name, is the peer's fastest input.
            source, keys = Path(folder, "simulation.txt"), Path(folder, "keys.csv")
            keys.write_bytes(key_file(devices))
            lansen = _Decoder(
                [ROOT / "scripts" / "lansen", "decode", "--json", "--keys", keys],
                "{}\n",
                lambda line: (line["serial"], line["readings"]["pulses_1"], line["readings"]["pulses_2"]),
            )
            command: list[str | Path] = [provide("wmbusmeters"), "--format=json", source, *meters]
            peer = _Decoder(command, "telegram=|{}|\n", itemgetter("id", "a_counter", "b_counter"))
            rounds = [
                (lansen.cost(source, telegrams, size), peer.cost(source, telegrams[:peer_count], size))
                for _ in range(_ROUNDS)
            ]
        note = "{:.1f} against {:.1f} µs a telegram".format(*map(median, zip(*rounds, strict=True)))
        ratio = median(theirs / ours for ours, theirs in rounds)
        yield Figure(f"Our rate against the peer's, devices: {size}", ratio, "x", at_least=target, note=note)
