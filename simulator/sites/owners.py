"""What owners enter: rightly, wrongly and then mended, late, and for a new meter or counter."""

from decimal import Decimal
from itertools import accumulate

from .devices import Life
from .installation import Add, Enter, Replace, Step
from .meters import PLATES, Count, Meter, Setting, draw_use
from .plan import HOUR, MINUTE

type Entries = list[tuple[float, Step]]

DEEDS = (
    "mistypes the constant",
    "mistypes the dial",
    "sets up late",
    "reads the dial",
    "exchanges",
    "replaces",
)
NEW_COUNTS = ("exchanges", "replaces")  # these draw the counts anew, so no other jump goes with them


def _entry(life: Life, meter: Meter) -> Enter:
    _, plate, dial = meter.settings[-1]
    return Enter(life.device.serial, meter.input, plate.kind, plate.constant, plate.unit, str(dial))


def _some_time(life: Life, after: float) -> float:
    """Return a time at which Home Assistant is up, and stays so for long enough to save."""
    plan = life.plan
    time = life.random.uniform(after, min(after + 1.5 * plan.round, plan.end - 2 * MINUTE))
    while outage := next((each for each in plan.outages if each.down.meets(time, time + MINUTE)), None):
        time = outage.down.end + MINUTE
    return time


def draw_entries(life: Life, deed: str | None) -> Entries:
    """Return what the owner enters for a device's meters, and make their settings the true ones."""
    plan, random, device = life.plan, life.random, life.device
    entries: Entries = [(plan.start, _entry(life, meter)) for meter in device.meters]
    # An entry makes the past anew from the counts, so no power cut may have taken an hour's last count.
    cuts = [
        (each.down.start - 10 * MINUTE, each.down.end + 3 * plan.interval)
        for each in plan.outages
        if each.power_cut
    ]
    if not deed or any(start // HOUR != end // HOUR for start, end in cuts) or not (place := life.place()):
        return entries
    meter, index = device.meters[0], life.heard[place]
    meter.has_entries, right = True, _entry(life, meter)
    # Between two telegrams, so that it is plain which of them came first.
    at = device.telegrams[index].air - plan.interval / 2
    typed, dial = _some_time(life, at), random.randrange(10**7) / 1000
    match deed:
        case "mistypes the constant":
            constant = Decimal(right.constant) * Decimal(random.choice(("10", "0.1")))
            entries[0] = (plan.start, right._replace(constant=str(constant)))
            entries.append((typed, right._replace(mistake=True)))
        case "mistypes the dial":
            entries[0] = (plan.start, right._replace(dial=right.dial.replace(".", "")))
            entries.append((typed, right._replace(mistake=True)))
        case "sets up late":
            meter.settings = [Setting(at, meter.plate, dial)]
            entries[0] = (typed, _entry(life, meter)._replace(at=at))
        case "reads the dial":
            meter.settings.append(Setting(at, meter.plate, dial))
            entries.append((typed, _entry(life, meter)._replace(at=at)))
        case "exchanges":
            _exchange(life, meter, index, at)
            entries.append((typed, _entry(life, meter)._replace(at=at, meter_number="2")))
        case _:
            successor = _replace(life, index)
            entries.append((plan.start, Add(successor)))
            entries += [(typed, Replace(device.serial, each.input, successor, at)) for each in device.meters]
    return entries


def _exchange(life: Life, meter: Meter, index: int, at: float) -> None:
    plate = life.random.choice([plate for plate in PLATES if plate.kind == meter.plate.kind])
    meter.settings.append(Setting(at, plate, life.random.randrange(100) / 1000))
    rises = draw_use(plate, len(meter.counts) - index, life.plan.interval, life.random)
    # What the old meter counted after the last telegram that was heard could not be told from the new one's.
    quiet = life.heard[life.heard.index(index) - 1]
    last = meter.counts[quiet]
    meter.counts[quiet:] = [
        Count(last.sent + n, last.used + n) for n in accumulate([0] * (index - quiet) + rises)
    ]


def _replace(life: Life, index: int) -> str:
    serial = "00020001"
    for telegram in life.device.telegrams[index:]:
        telegram.serial = serial
    life.restart(index, life.random.randrange(256))
    for meter in life.device.meters:
        meter.jump(index, life.random.choice((0, life.random.randrange(10**6))))
        meter.has_entries = True
    return serial
