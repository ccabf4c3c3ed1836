"""A water meter and a thermometer whose every telegram is known, a gateway, and the real recorder."""

import asyncio
from collections import defaultdict
from statistics import fmean
from time import time
from typing import NamedTuple

from homeassistant.util import dt as dt_util

from simulator.devices import G2P, OTH
from simulator.gateway import GW5

from .database import NOON, hour

METER, THERMOMETER = "00099003", "00010067"
WATER, PULSES, TEMPERATURE = f"{METER}_water_1", f"{METER}_pulses_1", f"{THERMOMETER}_temperature"
EVERY = 300


class Sent(NamedTuple):
    time: float
    frames: tuple[bytes, bytes]
    used: int  # pulses since the first telegram
    count: int
    temperature: float


def hour_number(sent):
    return int(sent.time - NOON) // 3600


class Cellar:
    """Both devices send every five minutes, whether anything hears them or not. A pulse is a litre."""

    def __init__(self, site, database=None):
        self.site, self.database = site, database
        self.meter, self.thermometer = G2P(METER, pulses_1=5000), OTH(THERMOMETER)
        self.gateway = GW5("00190598")
        self.sent, self.battery_swap_at = [], None
        self._next = NOON + 150

    async def open(self, dial=100):
        """Add both devices, and set up the meter by their first telegram, which comes live."""
        await self.add()
        await self.live(0, 5)
        await self.set_meter(constant=1, dial=dial)

    async def add(self):
        await self.site.add_mqtt()
        for serial in (METER, THERMOMETER):
            await self.site.add_device(serial)

    async def set_meter(self, **meter):
        await self.set_options({"pulses_1": "water"}, meter | {"unit": "l_per_pulse"})

    async def set_options(self, *steps):
        """Fill in the meter's forms, and confirm a change."""
        result = await self.site.set_options(METER, *steps)
        if result["type"] == "form":
            result = await self.site.hass.config_entries.options.async_configure(result["flow_id"], {})
            await self.site.hass.async_block_till_done()
        assert result["type"] == "create_entry"

    def begin_at(self, hours):
        self._next = hour(hours) + 150

    def send_until(self, end):
        """Return the telegrams that are new by a time."""
        first = len(self.sent)
        while self._next <= end:
            number = len(self.sent)
            rise = number and 1 + number * 7 % 11 + number // 12 % 5
            if self.battery_swap_at and self._next > self.battery_swap_at:
                self.battery_swap_at, self.meter.pulses_1 = None, 0
            self.meter.pulses_1 += rise
            self.thermometer.temperature = 10 + number * 13 % 17 / 4 + number // 12 % 7
            frames, used = (self.meter.frame(), self.thermometer.frame()), rise and self.sent[-1].used + rise
            self.sent.append(
                Sent(self._next, frames, used, self.meter.pulses_1, self.thermometer.temperature)
            )
            self._next += EVERY
        return self.sent[first:]

    async def wait(self, hours, minutes=0):
        """Nothing is heard until ten seconds after a time. Return the telegrams of that while."""
        end = hour(hours) + 60 * minutes + 10
        while time() < end:
            await self._advance_to(min(end, time() + 1800))
        return self.send_until(end)

    async def live(self, hours, minutes=0, by_stick=False):
        """Each telegram until a time is heard at once."""
        for sent in self.send_until(hour(hours) + 60 * minutes):
            await self._advance_to(sent.time)
            if by_stick:
                await self.site.hear(*sent.frames)
            else:
                await self.publish([sent])
        await self.wait(hours, minutes)

    async def publish(self, telegrams, gateway=None, status=True):
        gateway = gateway or self.gateway
        packets = [
            gateway.forward(frame, heard_at=_clock(sent.time)) for sent in telegrams for frame in sent.frames
        ]
        if status:
            packets.insert(0, gateway.status_packet(_clock(time())))
        await self.site.publish(*packets, topic=f"LAS/W/D/{gateway.serial}")

    async def upload(self, telegrams, gateway=None):
        """Publish stored telegrams, and let the upload end."""
        self.site.freezer.tick()
        await self.publish(telegrams, gateway)
        await self._advance_to(time() + 10)

    async def _advance_to(self, moment):
        await self.site.advance(moment - time())
        await self._written()
        if self.database:
            await self.database.compile()
            self.site.hub.hour_writer.review()  # as the next sweep would
            await self._written()

    async def _written(self):
        while self.site.hub.hour_writer.is_writing:
            await (self.database.settle() if self.database else asyncio.sleep(0))

    def by_hour(self):
        """The telegrams of each hour that has ended."""
        hours = defaultdict(list)
        for sent in self.sent:
            if hour(hour_number(sent) + 1) <= time():
                hours[hour_number(sent)].append(sent)
        return hours

    def true_use(self):
        return {number: telegrams[-1].used for number, telegrams in self.by_hour().items()}

    def true_temperatures(self):
        values = {number: [sent.temperature for sent in each] for number, each in self.by_hour().items()}
        return {number: (round(fmean(each), 6), min(each), max(each)) for number, each in values.items()}

    async def booked(self, unique_id=WATER):
        """The sums by the hour: litres, or pulses."""
        return await self.database.rows(self.site.entity_id(unique_id), "sum", units={"volume": "L"})

    async def temperatures(self):
        entity_id, celsius = self.site.entity_id(TEMPERATURE), {"temperature": "°C"}
        return await self.database.rows(entity_id, "mean", "min", "max", units=celsius)

    async def assert_true(self):
        assert await self.booked() == self.true_use()
        assert await self.temperatures() == self.true_temperatures()


def _clock(moment):
    return dt_util.utc_from_timestamp(moment).replace(tzinfo=None)
