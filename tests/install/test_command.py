"""The `lansen` command, installed without Home Assistant."""

import json
import subprocess

import pytest

from simulator.devices import OTH
from simulator.sticks import PtyStick
from simulator.support import provide, wait_for
from tests.real.fixtures import KEY

from .programs import installed, run, uv
from .workbook import workbook


def wheel(repository, folder):
    # By way of the source archive, so that this is tried too.
    uv("build", repository, "--python", provide("python3.14"), "--out-dir", folder)
    (path,) = folder.glob("*.whl")
    return path


def git_url(repository, folder):
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_installed_command_decodes_and_listens(source, repository, tmp_path):
    uv(
        *("tool", "install", "--python", provide("python3.14"), source(repository, tmp_path / "dist")),
        UV_TOOL_DIR=str(tmp_path / "tools"),
        UV_TOOL_BIN_DIR=str(tmp_path),
    )
    manifest = json.loads((repository / "custom_components" / "lansen" / "manifest.json").read_text())
    packages = installed(tmp_path / "tools" / "lansen")
    assert packages["lansen"] == manifest["version"]
    assert "homeassistant" not in packages

    lansen, keys, device = (
        tmp_path / "lansen",
        tmp_path / "keys.xlsx",
        OTH("00010067", KEY, temperature=-15.73),
    )
    keys.write_bytes(workbook(device))
    decoded = json.loads(run(lansen, "decode", "--json", "--keys", keys, device.frame().hex()))
    assert (decoded["serial"], decoded["readings"]["temperature"]) == ("00010067", -15.73)

    with PtyStick("iu891a") as stick:
        command = [lansen, "listen", stick.path, "--model", "iu891a", "--json", "--keys", keys]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
            try:
                wait_for(lambda: stick.listening, "the stick to be set up")
                stick.hear(device.frame())
                heard = json.loads(process.stdout.readline())
            finally:
                process.kill()
    assert heard["readings"] == decoded["readings"]
