import os
import re
import signal
import subprocess
from contextlib import contextmanager

import pytest

from simulator.client import Client
from simulator.devices import OTH
from simulator.support import ROOT, is_listening, wait_for
from tests.needs import need


@contextmanager
def demo(temporary, *arguments):
    """The demo, run from another folder. It must leave nothing there."""
    folder = temporary / "demo"
    folder.mkdir()
    with subprocess.Popen(
        [ROOT / "scripts" / "demo", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as running:
        try:
            yield running
        finally:
            running.terminate()
    assert list(folder.iterdir()) == []


def read_until(running, text):
    output = ""
    while text not in output:
        line = running.stdout.readline()
        assert line, output
        output += line
    return output


@pytest.mark.parametrize("arguments", [(), ("--gateway",)], ids=["stick", "gateway"])
def test_once_shows_all_five_products(tmp_path, arguments):
    if "--gateway" in arguments:
        need("mosquitto")
    with demo(tmp_path, "--once", *arguments) as running:
        output, _ = running.communicate()
    assert running.returncode == 0, output
    for model in ("O-P", "G2-P", "O-TH", "E-VOC", "GW5"):
        assert re.search(rf"^{model} .*\d{{8}}", output, re.MULTILINE), output
    for unit in ("°C", "%", "ppb", "dBm", "m³", "kWh"):
        assert re.search(rf"\d {unit}$", output, re.MULTILINE), output
    assert len(re.findall(r"Battery +normal", output)) == 5, output
    assert ("Hours below 0 °C: 18, and truly 18." in output) is ("--gateway" in arguments)


def test_port_uses_that_stick_and_no_simulated_device(tmp_path, stick):
    with demo(tmp_path, "--once", "--port", stick.path) as running:
        read_until(running, "Waiting for a Lansen device")
        wait_for(lambda: stick.listening, "the stick to be set up")
        stick.hear(OTH("00777001", temperature=-12.5).frame())
        output, _ = running.communicate()
    assert running.returncode == 0, output
    assert "-12.5 °C" in output
    assert "E-VOC" not in output


def test_leaves_a_card_and_a_dashboard_until_ctrl_c(tmp_path):
    with demo(tmp_path) as running:
        output = read_until(running, "Ctrl-C")
        url, port = re.search(r"http://127\.0\.0\.1:(\d+)", output).group(0, 1)
        client = Client(url)
        client.connect()
        try:
            (serial,) = client.cards()
            client.accept(serial, re.search(r"key is (\w{32})", output)[1])
            wait_for(lambda: f"{serial}_voc" in client.states(), "the VOC sensor")

            sources = client.command("energy/get_prefs")["energy_sources"]
            assert [source["type"] for source in sources] == ["grid", "water"]
            meters = [source["stat_energy_from"] for source in sources]

            def past():
                found = client.command(
                    "recorder/statistics_during_period",
                    start_time="2001-01-01T00:00:00Z",
                    statistic_ids=meters,
                    period="hour",
                    types=["change"],
                )
                return found if len(found) == 2 else None

            for hours in wait_for(past, "the made-up past").values():
                assert len(hours) > 24
                assert all(hour["change"] >= 0 for hour in hours)

            def rates():
                states = {state["entity_id"]: state for state in client.states().values()}
                found = [states[source["stat_rate"]] for source in sources]
                return found if all(re.match(r"[0.]*[1-9]", state["state"]) for state in found) else None

            shown = wait_for(rates, "power and flow", timeout=120, pause=1)
            assert [state["attributes"]["unit_of_measurement"] for state in shown] == ["W", "L/min"]
            assert client.command("energy/validate")["energy_sources"] == [[], []]
        finally:
            client.disconnect()
        running.send_signal(signal.SIGINT)
        assert running.wait() == 0
    assert not is_listening(int(port))
