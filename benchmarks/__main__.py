"""Run the parts that are named, and print their figures. The exit status is 1 if a target is missed."""

import argparse
import signal
import sys

from . import backlog, database, key_import, ledgers, page, peer, readings, start, steady, strangers, telegram
from .figure import InvalidRunError, load_average

PARTS = {
    "peer": peer.run,
    "telegram": telegram.run,
    "start": start.run,
    "steady": steady.run,
    "usual": steady.usual,
    "import": key_import.run,
    "strangers": strangers.run,
    "backlog": backlog.run,
    "daily": backlog.daily,
    "ledgers": ledgers.run,
    "page": page.run,
    "database": database.run,
    "readings": readings.run,
}
GROUPS = {"ratios": ["peer", "telegram", "start"], "all": [*PARTS]}


def _run(name: str) -> bool:
    print(f"{name}: {PARTS[name].__doc__}", flush=True)
    holds = True
    try:
        for figure in PARTS[name]():
            print(figure, flush=True)
            holds &= figure.holds
    except (InvalidRunError, TimeoutError) as error:
        print(f"  INVALID: {error}", flush=True)
        return False
    print(load_average(), flush=True)
    return holds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/bench", description="See docs/performance.md.")
    parser.add_argument("parts", nargs="*", choices=[*PARTS, *GROUPS], help="default: the first three")
    names = [part for name in parser.parse_args().parts or ["ratios"] for part in GROUPS.get(name, [name])]
    # So that the programs which a part has started are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = [_run(name) for name in names]
    sys.exit(not all(results))
