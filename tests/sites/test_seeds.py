"""Some sites of each kind against the tracking core. `scripts/simulate SEED` tells a failing one's story."""

import pytest

from simulator.sites.core import Core
from simulator.sites.judge import Judge
from simulator.sites.plan import Kind
from simulator.sites.story import headline
from simulator.sites.world import draw


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("kind", Kind)
def test_a_site_holds(kind, seed):
    assert [headline(failure) for failure in Judge(draw(kind, seed)).play(Core())] == []
