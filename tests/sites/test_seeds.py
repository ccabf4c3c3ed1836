"""A fixed set of sites against the tracking core. `scripts/simulate SEED` tells a failing one's story."""

import pytest

from simulator.sites.core import Core
from simulator.sites.draw import draw
from simulator.sites.judge import Judge
from simulator.sites.world import World

FIRST = range(40)
# Each of these failed once, and needs the rule that it is listed under.
MENDED = {
    "summer time is read from the calendar": (112, 182, 670),
    "a wrong boot clock spoils neither order nor history": (510, 523, 813),
    "a count that is misdated adds nothing to a bill": (1116, 1134),
    "an undated upload's counts are judged in order": (45, 306, 632),
    "a telegram of unknown age waits for the end of its upload": (68, 698, 1079, 6773),
    "a repeater's delay is allowed for": (110, 1091, 1402, 2836),
    "a kill does not make a meter fall": (367,),
    "only the radio's losses lengthen the timeout": (235, 506, 1025),
    "a first upload's alarm is shown": (1326, 2164),
    "a gateway's clock corrects a wrong boot clock": (330, 606, 2579, 4790, 9501),
    "the hour that comes twice is read by the gateway's own time": (2323, 7361),
    "an upload without times may come newest first, or twice": (2742, 4762, 2009, 7384),
    "an upload without times does not shorten the period": (4475,),
    "the access number tells what follows a telegram of unsure time": (1953, 4335),
    "an alarm that comes again with its true time is not shown twice": (1171, 7323, 7596),
    "access numbers that a restart repeats leave out no measurement": (1030,),
    "counts that are held back keep their times over a restart": (1370, 4241),
    "an upload shows a battery swap that looked like use": (690, 2111),
    "use from before the first count is not booked": (642,),
    "a leap in a newest-first upload waits for the rest": (10548, 11979),
    "a leap in an oldest-first upload does not": (4998, 6528),
    "one false count in an upload is no battery swap": (10080,),
    "an upload without times that ends on the shown telegram has nothing new": (11072, 11737, 12875),
    "an upload that was missed is not the gateway's habit": (71, 2486),
}


@pytest.mark.parametrize("seed", [*FIRST, *(seed for seeds in MENDED.values() for seed in seeds)])
def test_a_site_holds(seed):
    assert Judge(World(draw(seed))).play(Core()).failures == []
