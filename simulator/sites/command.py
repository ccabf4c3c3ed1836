"""The command behind `scripts/simulate`."""

import argparse
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from pkgutil import resolve_name

from .checks import Fault
from .households import FILE, LITRES_A_PULSE, Readings, play_household, read_households, true_use
from .judge import Failure, Judge
from .plan import Kind
from .story import headline, set_up, story
from .world import draw

_CORE = "simulator.sites.core:Core"
_SEEDS_SHOWN = 8


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    if not seeds:
        raise ValueError(text)
    return seeds


def _map[T, R](play: Callable[[T], R], items: Iterable[T], jobs: int) -> list[R]:
    if jobs == 1:
        return list(map(play, items))
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return list(pool.map(play, items, chunksize=5))


def _play(installation: str, kind: Kind, seed: int) -> list[Failure]:
    return Judge(draw(kind, seed)).play(resolve_name(installation)())


def _household(installation: str, size: int, readings: Readings) -> tuple[int, bool]:
    return play_household(resolve_name(installation)(), readings, size)


def _tell(installation: str, kind: Kind, seed: int, length: int) -> list[Failure]:
    judge = Judge(draw(kind, seed))
    print(*set_up(judge.world), sep="\n")
    if failures := judge.play(resolve_name(installation)()):
        print(*story(judge, failures[0], length), sep="\n")
    for failure in failures[1:]:
        print("Also", headline(failure))
    return failures


def _score(arguments: argparse.Namespace, kind: Kind) -> bool:
    """Print the first failure's story and the score of one kind. Tell whether all hold."""
    seeds, installation = arguments.seeds, arguments.installation
    if len(seeds) == 1:
        verdicts = [_tell(installation, kind, seeds[0], arguments.lines)]
    else:
        verdicts = _map(partial(_play, installation, kind), seeds, arguments.jobs)
    failed = {
        seed: {each.fault for each in found} for seed, found in zip(seeds, verdicts, strict=True) if found
    }
    if failed and len(seeds) > 1:
        _tell(installation, kind, min(failed), arguments.lines)
    print(f"{len(seeds) - len(failed)} of {len(seeds)} {kind} sites hold")
    for fault in Fault:
        if found := [str(seed) for seed, faults in failed.items() if fault in faults]:
            print(
                f"{len(found):6}  {fault:36}", *found[:_SEEDS_SHOWN], *["..."] * (len(found) > _SEEDS_SHOWN)
            )
    return not failed


def _households(arguments: argparse.Namespace, folder: Path) -> None:
    """Print where what was booked is not a home's last reading less its first."""
    homes = read_households(folder)
    for size in LITRES_A_PULSE:
        results = _map(partial(_household, arguments.installation, size), homes.values(), arguments.jobs)
        exact = 0
        for (home, readings), (booked, has_repair) in zip(homes.items(), results, strict=True):
            true = true_use(readings, size)
            exact += booked == true
            if booked != true or has_repair:
                print(f"Home {home}: {booked} l booked for {true} l" + ", and a repair" * has_repair)
        print(f"{exact} of {len(homes)} households are exact at {size} l a pulse")


def main(argv: list[str] | None = None) -> int:
    """Play the sites. Return 1 if any fails."""
    parser = argparse.ArgumentParser(
        prog="scripts/simulate",
        description="Play simulated sites, and check what is shown against the truth.",
    )
    parser.add_argument(
        "seeds", nargs="?", type=_seeds, default="0-999", help="one, or FIRST-LAST; default: 0-999"
    )
    parser.add_argument("--kind", type=Kind, choices=list(Kind), help="default: both")
    parser.add_argument("--jobs", type=int, default=os.process_cpu_count(), help="default: one for each core")
    parser.add_argument("--lines", type=int, default=40, help="of a failing site's story; default: 40")
    parser.add_argument(
        "--installation",
        default=_CORE,
        metavar="MODULE:CLASS",
        help="what to judge; default: the tracking core",
    )
    parser.add_argument(
        "--households", action="store_true", help=f"play the real homes of {FILE} in LANSEN_CAPTURES instead"
    )
    arguments = parser.parse_args(argv)
    if arguments.households:
        folder = Path(os.environ.get("LANSEN_CAPTURES", ""))
        if not (folder / FILE).is_file():
            parser.error(f"--households needs LANSEN_CAPTURES to name a folder with {FILE}")
        _households(arguments, folder)
        return 0
    holds = [_score(arguments, kind) for kind in Kind if arguments.kind in (None, kind)]
    return int(not all(holds))
