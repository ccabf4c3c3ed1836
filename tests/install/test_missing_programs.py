"""What becomes of the tests on a system where a program cannot be had."""

import shutil

import pytest

from simulator.support import provide
from tests import needs

OUTCOMES = (pytest.skip.Exception, pytest.fail.Exception)


@pytest.fixture
def path(tmp_path, monkeypatch):
    """The only folder on PATH, on a system for which nothing is fetched."""
    for tool in ("bash", "dirname", "grep", "mkdir"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    (tmp_path / "os-release").write_text("ID=fedora\n")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("LANSEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("LANSEN_OS_RELEASE", str(tmp_path / "os-release"))
    # The other tests must keep the answers that hold for this machine.
    monkeypatch.setattr(needs, "provide", provide.__wrapped__)
    monkeypatch.setattr(needs, "_find", needs._find.__wrapped__)
    return tmp_path


@pytest.mark.parametrize("program", ["chromium", "wmbusmeters"])
@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_it_skips_with_the_reason_but_fails_in_ci(path, monkeypatch, program, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(OUTCOMES, match=f"{program} is not installed") as raised:
        needs.need(program)
    assert raised.type is outcome


@pytest.mark.parametrize(
    ("program", "installed"),
    [("chromium", "chromium"), ("chromium", "google-chrome"), ("mosquitto", "mosquitto")],
)
def test_an_installed_one_is_used(path, monkeypatch, program, installed):
    monkeypatch.setenv("CI", "true")
    (path / installed).touch(0o755)
    assert needs.need(program) == str(path / installed)
