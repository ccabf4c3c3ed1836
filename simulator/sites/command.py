"""The command behind `scripts/simulate`."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pkgutil import resolve_name

from .draw import draw
from .judge import Judge, Verdict
from .score import Score
from .story import set_up, story
from .world import World

_CORE = "simulator.sites.core:Core"


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    if not seeds:
        raise ValueError(text)
    return seeds


def _verdict(installation: str, seed: int) -> Verdict:
    return Judge(World(draw(seed))).play(resolve_name(installation)())


def _tell(installation: str, seed: int, length: int) -> Verdict:
    judge = Judge(World(draw(seed)))
    verdict = judge.play(resolve_name(installation)())
    failures = verdict.failures
    print(*set_up(judge.world.plan, failures[0].serial if failures else None), sep="\n")
    for failure in failures[:1]:
        print(*story(judge, failure, length), sep="\n")
    for failure in failures[1:]:
        print("Also", next(story(judge, failure, length)))
    return verdict


def main(argv: list[str] | None = None) -> int:
    """Play the sites. Return 1 if any fails."""
    parser = argparse.ArgumentParser(
        prog="scripts/simulate",
        description="Play simulated sites, and check what is shown against the truth.",
    )
    parser.add_argument(
        "seeds", nargs="?", type=_seeds, default="0-999", help="one, or FIRST-LAST; default: 0-999"
    )
    parser.add_argument("--jobs", type=int, default=os.process_cpu_count(), help="default: one for each core")
    parser.add_argument("--lines", type=int, default=40, help="of a failing site's story; default: 40")
    parser.add_argument(
        "--installation",
        default=_CORE,
        metavar="MODULE:CLASS",
        help="what to judge; default: the tracking core",
    )
    arguments = parser.parse_args(argv)
    seeds, score = arguments.seeds, Score()
    if len(seeds) == 1:
        score.add(seeds[0], _tell(arguments.installation, seeds[0], arguments.lines))
        print(next(score.lines()))
        return int(not score.holds)
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        verdicts = pool.map(partial(_verdict, arguments.installation), seeds, chunksize=10)
        for seed, verdict in zip(seeds, verdicts, strict=True):
            score.add(seed, verdict)
    if score.failed:
        _tell(arguments.installation, min(set().union(*score.failed.values())), arguments.lines)
    print(*score.lines(), sep="\n")
    return int(not score.holds)
