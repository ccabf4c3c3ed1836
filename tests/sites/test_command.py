"""`scripts/simulate`."""

import lzma

import pytest

from simulator.sites.command import main

DEAF = f"{__name__}:Deaf"


class Deaf:
    def take(self, step, wall, monotonic):
        return []


def test_a_seed_is_played_as_both_kinds(capsys):
    assert main(["1"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Seed 1, plausible: ")
    assert "1 of 1 plausible sites hold\nSeed 1, hostile: " in out
    assert out.endswith("1 of 1 hostile sites hold\n")


def test_a_range_gives_the_first_failing_story_and_the_score(capsys):
    assert main(["1-2", "--kind", "hostile", "--jobs", "2", "--lines", "3", "--installation", DEAF]) == 1
    out = capsys.readouterr().out
    for part in ("Seed 1, hostile: ", "Device: ", "Receiver: ", "0 of 2 hostile sites hold"):
        assert part in out
    assert "2  a live device was unavailable" in out
    assert out.count(": sent at ") == 3
    assert "plausible" not in out


@pytest.mark.parametrize("seeds", ["five", "9-3"])
def test_bad_seeds_are_refused(seeds, capsys):
    with pytest.raises(SystemExit):
        main([seeds])
    assert seeds in capsys.readouterr().err


def test_households_that_differ_are_listed(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LANSEN_CAPTURES", str(tmp_path))
    with pytest.raises(SystemExit):
        main(["--households"])
    assert "needs LANSEN_CAPTURES" in capsys.readouterr().err

    homes = {1: (100, 125, 150), 2: (100, 150, 149)}
    rows = [
        f"{home},2016-03-01 0{n}:30:00,{litres}" for home in homes for n, litres in enumerate(homes[home])
    ]
    (tmp_path / "households.csv.xz").write_bytes(
        lzma.compress("\n".join(["home,time,litres", *rows]).encode())
    )
    assert main(["--households", "--jobs", "1"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "Home 2: 50 l booked for 49 l",
        "1 of 2 households are exact at 1 l a pulse",
        "Home 2: 50 l booked for 40 l",
        "1 of 2 households are exact at 10 l a pulse",
    ]
