"""Sets the building up in Home Assistant, and compares what that says of it with the truth."""

from datetime import datetime, timedelta
from decimal import Decimal

from ..broker import Broker
from ..client import Client
from ..connection import Json
from ..support import wait_for
from .building import COLD_BELOW, COLD_FLAT, DAYS, LEAKING, SITE_FILE, Building, Meter

_PATIENCE = 300


def unique_id(meter: Meter) -> str:
    """Return that of a meter's sensor."""
    return f"{meter.device.serial}_{meter.reading.replace('pulses', 'water')}"


def set_up(client: Client, broker: Broker, days: float = DAYS) -> Building:
    """Return a building whose site file has been imported, and whose past has been uploaded."""
    building = Building(broker, days)
    add_gateways(client, broker, building)
    client.import_keys(SITE_FILE.name, SITE_FILE.read_bytes(), use_rooms=True)
    upload(client, building)
    return building


def add_gateways(client: Client, broker: Broker, building: Building) -> None:
    """Add the broker, an MQTT receiver and both gateways."""
    client.add_broker(broker.port)
    client.add_mqtt_receiver()
    for gateway in building.gateways:
        client.wait_for_subscription(building.publish_status, gateway.serial)
        client.accept(gateway.serial)


def upload(client: Client, building: Building) -> None:
    """Let the gateways upload, and wait until each device shows what it last sent."""
    building.upload()
    sent = {
        f"{each.serial}_{name}": value for each in building.devices for name, value in each.readings.items()
    }
    client.wait_for_states(sent, _PATIENCE)


def call(client: Client, action: str, **fields: object) -> Json:
    """Return the response of one of the integration's actions."""
    call = {"domain": "lansen", "service": action, "service_data": fields, "return_response": True}
    return dict(client.command("call_service", **call)["response"])


def cold_hours(client: Client, since: datetime) -> dict[str, int]:
    """Return how many hours each flat was too cold, for those that were."""
    sensors = call(client, "get_climate", since=since.isoformat(), below=COLD_BELOW)["sensors"]
    return {row["area"]: row["hours_below"] for row in sensors if row["hours_below"]}


def report(client: Client, building: Building) -> bool:
    """Print last week's readings, the leaks and the cold hours, and return whether all are the true ones."""
    at = building.started.replace(hour=0, minute=0, second=0)
    since, entities = at - timedelta(days=7), client.entities()
    readings = call(client, "get_readings", since=since.isoformat(), at=at.isoformat())["meters"]
    rows, wrong = {row["entity_id"]: row for row in readings}, []
    print(f"\nFrom {since:%Y-%m-%d} to {at:%Y-%m-%d}, in m³:\n{'':<24}{'Start':>12}{'End':>12}{'Use':>12}")
    for meter in building.meters:
        row = rows.get(entities.get(unique_id(meter), {}).get("entity_id"), {})
        found = [row.get(name) for name in ("start_reading", "reading", "use")]
        start, end = meter.dial_at(since), meter.dial_at(at)
        print(
            f"{meter.row.name:<24}" + "".join("{:>12}".format("" if n is None else f"{n:.3f}") for n in found)
        )
        if None in found or [Decimal(str(number)) for number in found] != [start, end, end - start]:
            wrong.append(f"{meter.row.name} (truly {start} to {end})")

    states = client.states()
    alarms = {meter.row.name: states.get(f"{unique_id(meter)}_leak", {}) for meter in building.meters}
    leaks = [name for name, state in alarms.items() if state.get("state") == "on"]
    print(f"\nLeaks: {', '.join(map(str, leaks)) or 'none'}")
    if leaks != [LEAKING]:
        wrong.append(f"the leaks (truly {LEAKING})")

    true_hours = {COLD_FLAT: len(building.cold_hours)}
    try:
        wait_for(lambda: cold_hours(client, since) == true_hours, "the cold hours", _PATIENCE, pause=2)
    except TimeoutError:
        wrong.append(f"the cold hours (truly {true_hours})")
    print(
        f"Hours below {COLD_BELOW} °C: "
        + ", ".join(f"{n} in {area}" for area, n in cold_hours(client, since).items())
    )
    print(f"\nWrong: {', '.join(wrong)}" if wrong else "\nAll are the true figures.")
    return not wrong
