"""What an installation must show. Each check yields what is wrong.

Nothing here makes allowances for a rule of the installation's. What cannot be told is not drawn.
"""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import pairwise
from statistics import fmean

from .delivery import Telegram
from .installation import AVAILABLE, DIAL, TEMPERATURE, Ask, Change, Hour, Reading, Repair, Shown
from .log import Log
from .meters import Meter
from .plan import AUTUMN, HOUR, MINUTE, SAVED_WITHIN, Kind, Plan
from .views import true_alarms, wrong_reading
from .world import SHOWN_WITHIN, World

_EXACT = 1e-6  # m³, kWh or °C: the smallest pulse is a hundred times that
_CONFIRMED_BY = 3  # counts in a row, after a jump or a rise beyond the limit


class Fault(StrEnum):
    """A way in which a site fails."""

    TOO_MUCH = "more was booked than was used"
    FELL = "a meter fell"
    FALSE_HOUR = "a false hour was written"
    TOTAL = "a meter was wrong"
    DIAL = "a dial was wrong"
    PACE = "a meter did not keep pace"
    METER_HOUR = "a meter's hour was wrong"
    MEAN_HOUR = "a thermometer's hour was wrong"
    READING = "the newest reading was not shown"
    BILLED = "a reading to bill from was wrong"
    ALARM = "an alarm was wrong"
    FALSE_REPAIR = "a repair had no cause"
    NO_REPAIR = "a set count had no repair"
    UNAVAILABLE = "a live device was unavailable"
    AVAILABLE = "a dead device was available"


type Findings = Iterator[tuple[Fault, str]]


def _differs(shown: float | None, true: float) -> bool:
    return shown is None or abs(shown - true) > _EXACT


def _is_twice(plan: Plan, hour: float) -> bool:
    """Tell whether a gateway's local time names this hour and another alike."""
    return hour in (AUTUMN - HOUR, AUTUMN) and any(receiver.local_time for receiver in plan.receivers)


def _times(plan: Plan, telegram: Telegram) -> tuple[float, float]:
    """Return when a telegram was sent, and when that was by the host's clock.

    The host's clock is the time, unless it shows one at which Home Assistant was still running before.
    """
    time = telegram.air + plan.clock_error(telegram.air)
    stopped = next((each.down.start for each in plan.outages if each.wrong.holds(telegram.air)), 0)
    return telegram.air, time if time > stopped - SAVED_WITHIN else telegram.air


def _most(plan: Plan, log: Log, meter: Meter, time: float) -> float:
    """Return the dial if every pulse had been heard, up to the last heard telegram of a time."""
    last = next((each for each in reversed(log.heard) if min(_times(plan, each)) <= time), None)
    used = meter.counts[last.index].used - meter.counts[log.heard[0].index].used if last else 0
    return meter.settings[0].dial + used * meter.plate.size


def is_safe(plan: Plan, log: Log, time: float, change: Change) -> Findings:
    """Check a change before it is logged. This holds for every site, at every moment."""
    meter = next((meter for meter in log.device.meters if change.name in (meter.name, meter.input)), None)
    match change:
        case Shown(_, name, value) if meter and name == meter.name and value is not None:
            if value < (before := log.known(name, time + 1) or 0) - _EXACT:
                yield Fault.FELL, f"{name} went from {before} to {value}"
            if not meter.has_entries and value > (most := _most(plan, log, meter, time)) + _EXACT:
                yield Fault.TOO_MUCH, f"{name} shows {value}, and the dial {most:.4f}"
        case Hour(_, name, start, figures):
            twice = _is_twice(plan, start)
            first, end = (AUTUMN - HOUR, AUTUMN + HOUR) if twice else (start, start + HOUR)
            if meter is None:
                true = [
                    each.temperature
                    for each in log.heard
                    if any(first <= t < end for t in _times(plan, each))
                ]
                mean, lowest, highest = figures
                if not (lowest in true and highest in true and lowest - _EXACT <= mean <= highest + _EXACT):
                    yield Fault.FALSE_HOUR, f"{name} at {start:.0f} is {figures}, of {true}"
            elif not meter.has_entries and figures[0] > (most := _most(plan, log, meter, end)) + _EXACT:
                yield Fault.FALSE_HOUR, f"{name} at {start:.0f} is {figures[0]}, and the dial was {most:.4f}"
        case Repair(_, name, True) if meter and plan.kind is Kind.PLAUSIBLE and not meter.has_entries:
            if meter.set_at is None or log.heard[-1].index < meter.set_at:
                yield Fault.FALSE_REPAIR, f"{name} was not set"


def is_exact_now(world: World, log: Log, time: float) -> Findings:
    """Check what a plausible site shows, when no upload is going on."""
    device = log.device
    if not log.heard or device.telegrams[-1].serial != device.serial:
        return
    if log.unsaved and log.unsaved[-1] is log.deliveries[-1]:
        return
    yield from _availability(world, log, time)
    newest, earlier = log.heard[-1], log.heard[-2:][0]
    has_restarted = (newest.access - earlier.access - newest.index + earlier.index) % 256
    if not log.value(AVAILABLE) or has_restarted:  # one such telegram could be a late one
        return
    if not device.meters and _differs(log.value(TEMPERATURE), newest.temperature):
        yield Fault.READING, f"{log.value(TEMPERATURE)} °C for {newest.temperature}"
    for meter in device.meters:
        counts = [meter.counts[telegram.index] for telegram in log.heard[-_CONFIRMED_BY - 1 :]]
        has_jumped = any(b.sent - a.sent != b.used - a.used for a, b in pairwise(counts[-_CONFIRMED_BY:]))
        if has_jumped or any(each.index in meter.overload for each in log.heard[-_CONFIRMED_BY:]):
            continue
        if meter.has_entries:
            continue
        for alarm, is_on in true_alarms(log, meter):
            if log.value(alarm + meter.input) != is_on:
                yield Fault.ALARM, f"{alarm}{meter.input} is {log.value(alarm + meter.input)} for {is_on}"
        if _differs(log.value(meter.name), true := log.dial(meter, time)):
            yield Fault.TOTAL, f"{meter.name} shows {log.value(meter.name)} for {true:.4f}"
        if _differs(log.value(meter.input), counts[-1].sent):
            yield Fault.READING, f"{meter.input} shows {log.value(meter.input)} for {counts[-1].sent}"


def _availability(world: World, log: Log, time: float) -> Findings:
    """A device is silent after five intervals and 15 minutes, or when two uploads have lacked it."""
    plan, last = world.plan, log.deliveries[-1]
    patience = max(15 * MINUTE, 5 * plan.interval * (len(log.heard) > 3)) - MINUTE
    if not log.value(AVAILABLE):
        for each in log.deliveries:
            due = min(each.arrival + 1.4 * plan.round, log.device.telegrams[-1].air + patience)
            if time < (due if each.receiver.stores else each.heard + patience):
                yield Fault.UNAVAILABLE, f"it was heard {time - each.heard:.0f} s ago"
                return
    elif log.device.dies:
        since = max([last.arrival, *(outage.down.end for outage in plan.outages if outage.down.end < time)])
        statuses = [each.arrival for each in world.deliveries if not each.telegram]
        lacking = {
            (at - plan.start) // plan.round for at in statuses if since + plan.round / 2 < at < time - MINUTE
        }
        # Losses may stretch the five intervals.
        if len(lacking) >= 2 if last.receiver.stores else time > since + 3 * max(patience, 5 * plan.interval):
            yield Fault.AVAILABLE, f"it was last heard {time - last.heard:.0f} s ago"


def is_exact_at_last(plan: Plan, log: Log) -> Findings:
    """Check a plausible site's repairs, dials and hours."""
    for meter in log.device.meters if log.heard else ():
        if meter.set_at is not None and meter.input not in log.repairs:
            yield Fault.NO_REPAIR, f"{meter.input} was set"
        elif meter.set_at is None and meter.input in log.repairs:
            yield Fault.FALSE_REPAIR, f"{meter.input} was not set"
        if _differs(shown := log.known(DIAL + meter.input, plan.end), true := log.dial(meter, plan.end)):
            yield Fault.DIAL, f"{DIAL}{meter.input} shows {shown} for {true:.4f}"
    yield from _hours(plan, log, plan.start)


def is_answered(log: Log, meter: Meter, question: Ask, answers: Iterable[Change]) -> Findings:
    """Check a reading to bill from."""
    reading = next((each for each in answers if isinstance(each, Reading)), None)
    if reading is None or (true := wrong_reading(log, meter, question.at, reading)):
        yield Fault.BILLED, f"{meter.input} at {question.at:.0f} is {reading and f'{reading} for {true}'}"


def is_well_again(plan: Plan, log: Log) -> Findings:
    """Check a hostile site's end. Its faults stopped three rounds ago, and it has had one to recover."""
    since, newest = plan.after(5) + 2 * MINUTE, log.heard[-1]
    if not log.value(AVAILABLE):
        yield Fault.UNAVAILABLE, "at the end"
    elif not log.device.meters and _differs(log.value(TEMPERATURE), newest.temperature):
        yield Fault.READING, f"{log.value(TEMPERATURE)} °C for {newest.temperature}"
    # A telegram that had only just come may or may not have been on show.
    thens = [
        max(each.telegram.air for each in log.deliveries if each.telegram and each.arrival < time)
        for time in (since - SHOWN_WITHIN, since)
    ]
    for meter in log.device.meters:
        booked = (log.value(meter.name) or 0) - (log.known(meter.name, since + 0.001) or 0)
        used = [log.told(meter, plan.end) - log.told(meter, time) for time in thens]
        if all(_differs(booked, each) for each in used):
            yield Fault.PACE, f"{meter.name} rose by {booked:.4f} in the last two rounds, for {used[-1]:.4f}"
        sums = [log.sum_of(meter, hour) or 0 for hour in sorted(log.written[meter.name]) if hour < plan.end]
        if any(later < earlier - _EXACT for earlier, later in pairwise(sums)):
            yield Fault.FALSE_HOUR, f"the hours of {meter.name} fall: {sums}"
    yield from _hours(plan, log, since)


def _hours(plan: Plan, log: Log, since: float) -> Findings:
    """Check each hour that has ended, and that was heard or written."""
    heard = log.hours()
    last = plan.end - HOUR - 2 * MINUTE
    for meter in log.device.meters:
        first = max(since, meter.settings[0].at) - HOUR
        hours = sorted(hour for hour in heard.keys() | log.written[meter.name] if first < hour <= last)
        offset = None if meter.has_entries or plan.kind is Kind.HOSTILE else meter.settings[0].dial
        for hour in hours:
            if hour == AUTUMN - HOUR and _is_twice(plan, hour):
                continue
            shown, told = log.sum_of(meter, hour), log.told(meter, hour + HOUR)
            if offset is None:  # only each hour's use is known
                offset = (shown or 0) - told
            if _differs(shown, told + offset):
                yield Fault.METER_HOUR, f"{meter.name} at {hour:.0f} is {shown} for {told + offset:.4f}"
    live = {each.telegram for each in log.deliveries if not each.stored}
    stored = {each.telegram for each in log.deliveries if each.stored}
    for hour, telegrams in () if log.device.meters else heard.items():
        if since <= hour <= last and not _is_twice(plan, hour) and not live.issuperset(telegrams):
            # The recorder has what came live, so an hour may be written with or without that.
            trues = [_figures(telegrams), _figures([each for each in telegrams if each in stored])]
            written = log.written[TEMPERATURE].get(hour)
            if not written or all(any(map(_differs, written, true, strict=True)) for true in trues):
                yield Fault.MEAN_HOUR, f"{TEMPERATURE} at {hour:.0f} is {written} for {trues[0]}"


def _figures(telegrams: list[Telegram]) -> tuple[float, float, float]:
    values = [telegram.temperature for telegram in telegrams]
    return fmean(values), min(values), max(values)
