"""Run the parts that are named, and print their figures. The exit status is 1 if a bound is missed."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator

from . import backlog, database, key_import, peer, start, steady, strangers, telegram
from .figure import Figure, InvalidRunError

_LASTING: dict[str, Callable[..., Iterator[Figure]]] = {
    "steady": steady.run,
    "usual": steady.usual,
    "soak": steady.soak,
}
PARTS = {
    "peer": peer.run,
    "telegram": telegram.run,
    "start": start.run,
    "import": key_import.run,
    "backlog": backlog.run,
    "daily": backlog.daily,
    "strangers": strangers.run,
    "database": database.run,
} | _LASTING
GROUPS = {"ratios": ["peer", "telegram", "start"], "all": [*PARTS]}


def _run(name: str, minutes: int | None) -> bool:
    print(f"{name}: {PARTS[name].__doc__}", flush=True)
    holds = True
    try:
        for figure in _LASTING[name](minutes) if minutes and name in _LASTING else PARTS[name]():
            print(figure, flush=True)
            holds &= figure.holds
    except (InvalidRunError, TimeoutError) as error:
        print(f"  INVALID: {error}", flush=True)
        return False
    return holds


def main() -> int:
    """Return the exit status."""
    meanings = {name: run.__doc__ for name, run in PARTS.items()} | {
        name: ", ".join(parts) for name, parts in GROUPS.items()
    }
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        epilog="parts:\n" + "\n".join(f"  {name:<11}{meaning}" for name, meaning in meanings.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", choices=meanings, metavar="PART", help="default: ratios")
    parser.add_argument("--minutes", type=int, help=f"another length of traffic for {', '.join(_LASTING)}")
    arguments = parser.parse_args()
    names = [part for name in arguments.parts or ["ratios"] for part in GROUPS.get(name, [name])]
    # So that the programs which a part has started are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = [_run(name, arguments.minutes) for name in dict.fromkeys(names)]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
