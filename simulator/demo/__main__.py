"""Start the newest Home Assistant on loopback, with the integration and simulated Lansen devices."""

import argparse
import signal
import sys
import time
from contextlib import ExitStack

from ..broker import Broker
from ..client import Client
from ..connection import PASSWORD, USERNAME, ApiError
from ..home_assistant import HomeAssistant
from ..sticks import STICKS, PtyStick
from ..support import wait_for
from . import building, energy, flats
from .house import FROST, INTERVAL, House
from .on_air import on_air
from .report import report, report_frost

_USUAL_PORT = 8123
_LONGEST_INTERVAL = 330  # a pulse counter sends every five minutes


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--port", metavar="PATH", help="use the real stick on this port, not a simulated one")
    parser.add_argument("--model", choices=("auto", *STICKS), default="auto", help="the stick's model")
    parser.add_argument(
        "--gateway", action="store_true", help="add a simulated GW5 that uploads to Mosquitto"
    )
    parser.add_argument(
        "--building", action="store_true", help="24 flats from docs/site.csv, with a month behind them"
    )
    parser.add_argument(
        "--once",
        action="store_true",
        help="print what has arrived and exit, with 0 if that is all, and right",
    )
    arguments = parser.parse_args()
    if arguments.building and (arguments.port or arguments.model != "auto"):
        parser.error("--building has gateways, and no stick")
    return arguments


def _add_simulated_devices(client: Client, house: House, leave_card: bool) -> list[str]:
    """Add the simulated devices, and return the entities that they should get."""
    added = [device for device in house.devices if not (leave_card and device is house.air)]
    entries = {device.serial: client.accept(device.serial, device.key) for device in added}
    energy.set_up(client, house, entries)
    names = [f"{device.serial}_{name}" for device in added for name in (*device.readings, "low_battery")]
    return [*names, *energy.meters(house)]


def _accept_real_devices(client: Client) -> list[str]:
    """Wait until a device is heard, add those that need no key, and return an entity of each."""
    print("Waiting for a Lansen device. Some send only every five minutes.")
    expected = []
    for serial, card in wait_for(client.cards, "a Lansen device", _LONGEST_INTERVAL, pause=1).items():
        if client.needs_key(card):
            print(f"{serial} was heard, and needs its key.")
        else:
            client.accept(serial)
            expected.append(f"{serial}_low_battery")
    return expected


def _run_building(arguments: argparse.Namespace, stack: ExitStack) -> int:
    broker = stack.enter_context(Broker())
    home_assistant = stack.enter_context(HomeAssistant(port=0 if arguments.once else _USUAL_PORT))
    print(f"Importing {building.SITE_FILE}, and uploading a month...")
    site = flats.set_up(home_assistant.client, broker)
    if arguments.once:
        return 0 if flats.report(home_assistant.client, site) else 1
    stack.enter_context(on_air(site.transmit, building.INTERVAL))
    print(f"\nOpen {home_assistant.url}/lansen and log in as {USERNAME}, password {PASSWORD}.")
    print(f"A running toilet takes {building.LEAK} l/h through {building.LEAKING}.")
    print(f"{building.COLD_FLAT} was below {building.COLD_BELOW} °C for {len(site.cold_hours)} hours.")
    print(f"Its past is {building.DAYS} days long, so Last month has end readings, but no start and no use.")
    print("The page's button fills the Energy dashboard.")
    return _keep_running(home_assistant)


def _keep_running(home_assistant: HomeAssistant) -> int:
    print(f"The log is {home_assistant.log_path}. Ctrl-C stops the demo and removes all of it.")
    while True:
        home_assistant.check_alive()
        time.sleep(1)


def _run_house(arguments: argparse.Namespace, stack: ExitStack) -> int:
    stick = broker = house = None
    if arguments.gateway:
        broker = stack.enter_context(Broker())
    if not arguments.port:
        stick = stack.enter_context(PtyStick("iu891a" if arguments.model == "auto" else arguments.model))
    home_assistant = stack.enter_context(HomeAssistant(port=0 if arguments.once else _USUAL_PORT))
    client = home_assistant.client

    client.add_stick(stick.path if stick else arguments.port, arguments.model)
    if broker:
        client.add_broker(broker.port)
        client.add_mqtt_receiver()
    if stick:
        wait_for(lambda: stick.listening, "the stick to be set up")
    expected = []
    if stick or broker:
        house = House(stick, broker)
        if broker:
            client.wait_for_subscription(house.publish_status, house.gateway.serial)
        stack.enter_context(on_air(house.transmit, INTERVAL))
        expected += _add_simulated_devices(client, house, leave_card=not arguments.once)
    elif arguments.once:
        expected += _accept_real_devices(client)
    if arguments.once:
        has_all = report(client, expected)
        return 0 if has_all and (not (house and broker) or report_frost(client, house)) else 1

    print(f"\nOpen {home_assistant.url}/config/integrations and log in as {USERNAME}, password {PASSWORD}.")
    if house:
        print(f"The {house.air.model} waits there as a card. Its key is {house.air.key}.")
        past = "the week that the GW5 had stored" if broker else "a made-up past"
        print(f"{home_assistant.url}/energy has a water and an electricity meter, with {past}.")
        if broker:
            print(f"The {house.outdoors.model} was below {FROST} °C for {len(house.cold_hours)} hours of it.")
    return _keep_running(home_assistant)


def main() -> int:
    """Run the demo, and return its exit status."""
    arguments = _arguments()
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for ending in endings:
        signal.signal(ending, signal.default_int_handler)
    with ExitStack() as stack:
        try:
            print("Starting Home Assistant...")
            return (_run_building if arguments.building else _run_house)(arguments, stack)
        except KeyboardInterrupt:
            return 130 if arguments.once else 0
        except (ApiError, RuntimeError, TimeoutError) as error:
            print(error, file=sys.stderr)
            return 1
        finally:
            # A second Ctrl-C would leave processes behind.
            for ending in endings:
                signal.signal(ending, signal.SIG_IGN)


if __name__ == "__main__":
    sys.exit(main())
