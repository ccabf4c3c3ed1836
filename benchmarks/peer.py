"""`lansen decode` against wmbusmeters: the same file of encrypted G2-P telegrams, to JSON."""

import json
import resource
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from fastcrc import crc16

from simulator.devices import G2P, Device
from simulator.support import ROOT, provide

from .figure import Figure, load_average, require
from .traffic import fleet, key_file

type Counts = tuple[str, float, float]

_ROUNDS = 9
_SOURCE = "simulation.txt"  # the peer tells a simulation by its name
# Devices, the rate to reach, and how many telegrams keep ours and the peer busy for half a second.
_CASES = ((1, 2, 40_000, 12_000), (200, 30, 40_000, 1_200))


@dataclass
class Decoder:
    """A program that turns lines of hexadecimal into lines of JSON."""

    name: str
    command: list[str]
    counts_of: Callable[[dict[str, Any]], Counts]
    line: str = "{}\n"

    def cpu_time(self, folder: Path, telegrams: list[tuple[str, Counts]]) -> float:
        """Run it, check every count that it prints, and return the seconds that it took."""
        source, result = folder / _SOURCE, folder / "result.json"
        source.write_text("".join(self.line.format(text) for text, _ in telegrams))
        with source.open("rb") as stdin, result.open("wb") as stdout:
            before = _children_cpu_time()
            subprocess.run(self.command, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL, timeout=300)
            seconds = _children_cpu_time() - before
        lines = [json.loads(line) for line in result.read_text().splitlines()]
        counts = [self.counts_of(line) for line in lines if "error" not in line]
        require(counts == [sent for _, sent in telegrams], f"{self.name} did not decode every telegram")
        return seconds

    def cost(self, folder: Path, telegrams: list[tuple[str, Counts]], devices: int) -> float:
        """Return the seconds for a telegram. Start-up lasts until each device has been heard once."""
        start_up = self.cpu_time(folder, telegrams[:devices])
        return (self.cpu_time(folder, telegrams) - start_up) / (len(telegrams) - devices)


def _children_cpu_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def lansen(folder: Path, devices: list[Device]) -> Decoder:
    """Return our command line, with the devices' keys."""
    keys = folder / "keys.csv"
    keys.write_bytes(key_file(devices))
    return Decoder(
        "lansen",
        [str(ROOT / "scripts" / "lansen"), "decode", "--json", "--keys", str(keys)],
        lambda line: (line["serial"], line["readings"]["pulses_1"], line["readings"]["pulses_2"]),
    )


def wmbusmeters(folder: Path, devices: list[Device]) -> Decoder:
    """Return the peer, told each device's driver and key. A simulation file is its fastest input."""
    meters = [word for d in devices for word in (f"meter{d.serial}", "lansenpu", d.serial, d.key or "NOKEY")]
    return Decoder(
        "wmbusmeters",
        [provide("wmbusmeters"), "--format=json", str(folder / _SOURCE), *meters],
        lambda line: (line["id"], line["a_counter"], line["b_counter"]),
        "telegram=|{}|\n",
    )


def telegrams_of(devices: list[Device]) -> Iterator[tuple[str, Counts]]:
    """Yield the devices' telegrams in turn, with what each holds."""
    for device in cycle(devices):
        frame = device.next_frame()
        # One in 65,536 ends in what looks like a link CRC, and the peer then drops it.
        if crc16.en_13757(frame[:-2]).to_bytes(2) != frame[-2:]:
            yield (
                frame.hex().upper(),
                (device.serial, device.readings["pulses_1"], device.readings["pulses_2"]),
            )


def run() -> Iterator[Figure]:
    """`lansen decode` against wmbusmeters."""
    for size, target, our_count, peer_count in _CASES:
        devices = fleet(size, [G2P])
        telegrams = list(islice(telegrams_of(devices), our_count))
        ours, peers = [], []
        with TemporaryDirectory(prefix="lansen-bench-") as name:
            folder = Path(name)
            for _ in range(_ROUNDS):
                ours.append(lansen(folder, devices).cost(folder, telegrams, size))
                peers.append(wmbusmeters(folder, devices).cost(folder, telegrams[:peer_count], size))
        ratios = sorted(peer / our for peer, our in zip(peers, ours, strict=True))
        yield Figure(
            f"Our rate against the peer's, {size} device{'s' * (size > 1)}",
            median(ratios),
            "x",
            at_least=target,
            note=f"{median(ours) * 1e6:.1f} against {median(peers) * 1e6:.1f} µs a telegram; "
            f"the rounds gave {ratios[0]:.1f} to {ratios[-1]:.1f}",
        )
    yield load_average()
