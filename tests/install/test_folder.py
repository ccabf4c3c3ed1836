"""The integration's folder alone, as HACS and the Marketplace copy it."""

import json
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from PIL import Image

from simulator.devices import OTH
from simulator.home_assistant import HomeAssistant
from simulator.sticks import PtyStick
from simulator.support import ROOT, provide
from tests.real.fixtures import KEY, connect, shown

from .programs import installed, run, uv
from .workbook import workbook


def site_packages(python):
    return Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())


@pytest.fixture
def clean_python(tmp_path):
    """A new environment that sees what Home Assistant needs for itself, and no more."""
    python = tmp_path / "venv" / "bin" / "python"
    uv("venv", "--no-project", "--python", provide("python3.14"), python.parents[1])
    # Installing its 80,000 files anew would take a minute.
    (site_packages(python) / "bare.pth").write_text(str(site_packages(provide("bare-home-assistant"))))
    return python


def test_clean_home_assistant_installs_the_requirements_and_decodes(repository, clean_python, tmp_path):
    folder = repository / "custom_components" / "lansen"
    requirements = json.loads((folder / "manifest.json").read_text())["requirements"]
    names = {Requirement(text).name for text in requirements}
    assert not names & (installed(clean_python) | installed(provide("bare-home-assistant"))).keys()

    device = OTH("00010067", KEY, temperature=-15.73)
    with (
        PtyStick("iu891a") as stick,
        HomeAssistant(python=str(clean_python), integration=folder, copy=True, pip=True) as home_assistant,
    ):
        client = home_assistant.client
        # A stick with CRCs, a workbook and an encrypted telegram: every requirement is put to work.
        connect(client, stick)
        client.import_keys("keys.xlsx", workbook(device))
        stick.hear(device.frame())
        client.wait_for_states(shown(device))
        assert [text for text in home_assistant.complaints() if "[custom_components.lansen" in text] == []

    assert names <= installed(clean_python).keys()


def test_marketplace_accepts_the_repository(repository):
    script = Path(__file__).with_name("marketplace.py")
    read = json.loads(run(provide("home-assistant"), "-P", script, repository))

    assert read == {
        "hacs.json": {"name": "Lansen", "homeassistant": "2026.10.0"},
        "domain": "lansen",
        "name": "Lansen",
        "config_flow": True,
    }


@pytest.mark.parametrize(("name", "side"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_brand_icon_is_square_trimmed_and_transparent(name, side):
    with Image.open(ROOT / "custom_components" / "lansen" / "brand" / name) as image:
        assert (image.format, image.size) == ("PNG", (side, side))
        assert image.getbbox() == (0, 0, side, side)
        assert image.getchannel("A").getextrema() == (0, 255)
