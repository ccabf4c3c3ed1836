"""A day's upload in the real Home Assistant. LANSEN_DATABASE names another database for its recorder."""

import os
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from statistics import fmean

import pytest
import pytest_socket

from simulator.broker import Broker
from simulator.devices import G2P, OTH, local_time
from simulator.gateway import GW5
from simulator.home_assistant import HomeAssistant
from simulator.support import wait_for

from .fixtures import KEY, new_serial

HOUR, EVERY = 3600, timedelta(minutes=5)
OTHER = "sensor.other"


@pytest.fixture(scope="module")
def process():
    pytest_socket.enable_socket()
    home_assistant = HomeAssistant()
    if url := os.environ.get("LANSEN_DATABASE"):
        path = home_assistant.folder / "configuration.yaml"
        path.write_text(path.read_text().replace("recorder:\n", f"recorder:\n  db_url: {url}\n"))
    with home_assistant:
        yield home_assistant


@pytest.fixture
def broker(mosquitto):
    with Broker() as running:
        yield running


def rows(client, entity_id, *columns, period="hour"):
    found = client.command(
        "recorder/statistics_during_period",
        start_time="2001-01-01T00:00:00Z",
        statistic_ids=[entity_id],
        period=period,
        types=columns,
        units={"volume": "L"},
    )
    return {
        row["start"] // 1000: [round(row[name], 6) for name in columns] for row in found.get(entity_id, [])
    }


def start_other_sensor(client, hours):
    """Another integration's sensor, which has a row for each hour."""
    attributes = {"state_class": "measurement", "unit_of_measurement": "W"}
    client.request("POST", f"/api/states/{OTHER}", {"state": "40", "attributes": attributes})
    metadata = {"statistic_id": OTHER, "source": "recorder", "name": None, "has_sum": False, "mean_type": 1}
    stats = [{"start": f"{start:%Y-%m-%dT%H}:00:00Z", "mean": 40, "min": 40, "max": 40} for start in hours]
    units = {"unit_class": "power", "unit_of_measurement": "W"}
    client.command("recorder/import_statistics", metadata=metadata | units, stats=stats)


def test_a_days_upload_gives_the_true_figure_in_every_hour(process, broker, client):
    gateway, meter, thermometer = GW5(new_serial()), G2P(new_serial(), KEY), OTH(new_serial(), KEY)
    now, first_count = local_time(), meter.pulses_1
    stored, used, temperatures = [], {}, defaultdict(list)
    # In the middle of five minutes, so that no telegram is dated into another hour.
    latest = now.replace(minute=now.minute // 5 * 5, second=0) - 1.5 * EVERY
    for heard_at in (latest - steps * EVERY for steps in range(288, -1, -1)):
        stored += (gateway.forward(device.frame(), heard_at=heard_at) for device in (meter, thermometer))
        start = int(heard_at.timestamp()) // HOUR * HOUR
        used[start] = meter.pulses_1 - first_count
        temperatures[start].append(thermometer.temperature)
        meter.advance()
        thermometer.advance()
    hours = [start for start in used if start + HOUR < now.timestamp() - 60]
    start_other_sensor(client, [datetime.fromtimestamp(start, UTC) for start in hours])

    client.add_broker(broker.port)
    client.add_mqtt_receiver()
    client.wait_for_subscription(
        lambda: broker.publish(gateway.status_topic, gateway.status_packet()), gateway.serial
    )
    entry_id = client.add_device(meter.serial, KEY)
    client.add_device(thermometer.serial, KEY)
    broker.publish(gateway.data_topic, gateway.forward(meter.frame()), gateway.forward(thermometer.frame()))
    client.wait_for_states({f"{meter.serial}_pulses_1": meter.pulses_1})
    client.options(entry_id, {"pulses_1": "water"}, {"constant": 10, "unit": "l_per_pulse", "dial": 482.1})
    client.wait_for_states({f"{meter.serial}_water_1": 482.1})
    broker.publish(gateway.data_topic, *stored)

    entities = {unique_id: entity["entity_id"] for unique_id, entity in client.entities().items()}
    water, temperature = entities[f"{meter.serial}_water_1"], entities[f"{thermometer.serial}_temperature"]
    wait_for(lambda: rows(client, water, "sum").keys() >= {*hours}, "the meter's hours")
    wait_for(lambda: rows(client, temperature, "mean").keys() >= {*hours}, "the thermometer's hours")
    sums, figures = rows(client, water, "sum"), rows(client, temperature, "mean", "min", "max")
    assert len(hours) >= 23
    for start in hours:
        heard = temperatures[start]
        assert sums[start] == [10 * used[start]]
        assert figures[start] == pytest.approx([fmean(heard), min(heard), max(heard)], abs=1e-6)
    assert rows(client, OTHER, "mean").items() >= {start: [40] for start in hours}.items()
    # The recorder's running sum goes on from the whole rise.
    *_, running = rows(client, water, "sum", period="5minute").values()
    assert running == [10 * (meter.pulses_1 - first_count)]

    process.restart()
    client.wait_for_states({f"{meter.serial}_water_1": 482.1})
    assert rows(client, water, "sum").items() >= sums.items()
    assert not [text for text in process.complaints() if "recorder" in text.splitlines()[0]]
