"""The Energy dashboard, with a water and an electricity meter, and a past: uploaded or made up."""

from datetime import UTC, datetime, timedelta
from functools import partial

from ..client import Client
from ..connection import Json
from ..support import wait_for
from .house import DAILY_ELECTRICITY, DAILY_WATER, LITRES_A_PULSE, PULSES_A_KWH, House, hourly_use

_DAYS = 14


def meters(house: House) -> tuple[str, str]:
    """Return the unique ids of the water and the electricity meter."""
    return f"{house.water.serial}_water", f"{house.electricity.serial}_electricity_1"


def set_up(client: Client, house: House, entries: dict[str, str]) -> None:
    """Turn two pulse inputs into meters, and put them on the dashboard. `entries` is by serial."""
    client.options(
        entries[house.water.serial],
        {"pulses": "water"},
        {"constant": LITRES_A_PULSE, "unit": "l_per_pulse", "dial": 482.107},
    )
    client.options(
        entries[house.electricity.serial],
        {"pulses_1": "electricity", "pulses_2": "none"},
        {"constant": PULSES_A_KWH, "unit": "pulses_per_kwh", "dial": 15234.6},
    )

    def ready() -> list[Json] | None:
        states = client.states()
        found = [states[name] for name in meters(house) if name in states]
        return found if sum(state["state"][0].isdigit() for state in found) == 2 else None

    water, electricity = wait_for(ready, "the meters")
    if house.has_stored_telegrams:
        house.upload()
        # The dashboard would not notice rows that come after it has been opened.
        for meter in (water, electricity):
            wait_for(partial(_hours, client, meter), "the uploaded hours")
    else:
        _make_up_past(client, water, "volume", DAILY_WATER)
        _make_up_past(client, electricity, "energy", DAILY_ELECTRICITY)
    grid = {"type": "grid", "stat_energy_from": electricity["entity_id"], "cost_adjustment_day": 0}
    flow, power = (client.entities()[f"{name}_rate"]["entity_id"] for name in meters(house))
    _start_statistics(client, flow, "volume_flow_rate", "L/min")
    _start_statistics(client, power, "power", "W")
    sources = [
        grid | {"power_config": {"stat_rate": power}},
        {"type": "water", "stat_energy_from": water["entity_id"], "stat_rate": flow},
    ]
    client.command("energy/save_prefs", energy_sources=sources)


def _hours(client: Client, meter: Json) -> Json:
    start = (datetime.now(UTC) - timedelta(days=1)).isoformat()
    request = {"statistic_ids": [meter["entity_id"]], "start_time": start, "period": "hour"}
    return dict(client.command("recorder/statistics_during_period", **request))


def _start_statistics(client: Client, rate: str, unit_class: str, unit: str) -> None:
    # Otherwise the dashboard's settings warn until the recorder's next five-minute period.
    metadata = {"statistic_id": rate, "source": "recorder", "name": None, "has_sum": False, "mean_type": 1}
    units = {"unit_class": unit_class, "unit_of_measurement": unit}
    client.command("recorder/import_statistics", metadata=metadata | units, stats=[])


def _make_up_past(client: Client, meter: Json, unit_class: str, daily: float) -> None:
    # The recorder's own sums start at zero, so the made-up sums are counted backwards from zero.
    start, total, rows = datetime.now(UTC).replace(minute=0, second=0, microsecond=0), 0.0, []
    for _ in range(24 * _DAYS):
        start -= timedelta(hours=1)
        rows.append({"start": start.isoformat(), "sum": total, "state": float(meter["state"]) + total})
        total -= hourly_use(daily, start.astimezone())
    # The first sum shows as one large change from zero, so it is dated far outside any chart.
    rows.append(rows[-1] | {"start": datetime(2000, 1, 1, tzinfo=UTC).isoformat()})
    metadata = {
        "statistic_id": meter["entity_id"],
        "source": "recorder",
        "name": None,
        "has_sum": True,
        "mean_type": 0,
        "unit_class": unit_class,
        "unit_of_measurement": meter["attributes"]["unit_of_measurement"],
    }
    client.command("recorder/import_statistics", metadata=metadata, stats=rows[::-1])
