"""The command behind `scripts/fuzz`."""

import argparse
import random
import sys

from .campaign import Target, run
from .envelopes import EspHomeJson, Rtl433Json, RtlWmbusLines
from .sticks import LansenReceiver, Sticks
from .telegrams import Gateway, Telegrams

TARGETS: dict[str, type[Target]] = {
    "telegram": Telegrams,
    "gateway": Gateway,
    "stick": Sticks,
    "lansen": LansenReceiver,
    "rtl_wmbus": RtlWmbusLines,
    "esphome": EspHomeJson,
    "rtl_433": Rtl433Json,
}


def main(argv: list[str] | None = None) -> int:
    """Fuzz each target in turn. Return 1 if anything was found."""
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description="Feed the parsers damaged input.")
    parser.add_argument("targets", nargs="*", choices=TARGETS, help="default: all")
    parser.add_argument("--seconds", type=float, default=60, help="for each target; default: 60")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="default: a new one")
    arguments = parser.parse_args(argv)
    status = 0
    for name in arguments.targets or TARGETS:
        report = run(TARGETS[name](), arguments.seed, arguments.seconds)
        print(f"{name}, seed {arguments.seed}: {report}", flush=True)
        status |= bool(report.finds)
    return status


if __name__ == "__main__":
    sys.exit(main())
