"""Opens what releases 1.0.0 and 1.1.0 stored: version 1 of the store, and of a device's config entry."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..tracking.counter import AFTER_GAP, GUESSED, Count
from ..tracking.counts import Counts
from ..tracking.entry import Entry, Input, Match
from ..tracking.gateway import Gateway
from ..tracking.gateway_clock import GatewayClock
from ..tracking.ledger import Ledger
from ..tracking.ledgers import Ledgers
from ..tracking.meter import input_of, is_total, pulse_size
from ..wmbus.layout import Register

type Record = dict[str, Any]

GATEWAYS = "gateways"
OLD_OPTIONS = ("meters", "corrections", "taken_over")

_SHOWN_TOTALS = "shown_totals"  # in a migrated record, until its settings have been migrated too


def ledgers_record(serial: str) -> str:
    """Return the name of the record with a device's counts and ledgers."""
    return f"{serial} ledgers"


def migrate_records(records: Mapping[str, Record], interrupted: set[str]) -> dict[str, Record]:
    """Return the records of version 2. Counts of the `interrupted` devices may be behind."""
    newest = (record.get("order", {}).get("newest") for name, record in records.items() if name != GATEWAYS)
    heard = max((each["heard"] for each in newest if each), default=0)
    migrated = {
        GATEWAYS: {serial: _gateway(item, heard) for serial, item in records.get(GATEWAYS, {}).items()}
    }
    for serial, record in records.items():
        if serial == GATEWAYS:
            continue
        if "order" in record:
            migrated[serial] = _tracker(record)
        ledgers = _ledgers(serial, record, serial in interrupted)
        if ledgers["counts"] or ledgers["ledgers"]:
            migrated[ledgers_record(serial)] = ledgers
    return migrated


def migrate_settings(
    ledgers: Ledgers, serial: str, options: Mapping[str, Any], record: Record, now: float
) -> None:
    """Make an entry of each meter's settings, as of its counter's last count."""
    for name, meter in options.get("meters", {}).items():
        source, base = Input(serial, meter["input"]), Fraction(meter["base"])
        anchor, size = (
            Fraction(meter["anchor"]),
            pulse_size(meter["constant"], meter["unit"]) * meter["active"],
        )
        start = _last_match(ledgers, source)
        if start is None or start.total < anchor:
            start = Match(now, Fraction(-1), anchor)
        base += (start.total - anchor) * size
        entry = Entry(
            time=start.time,
            made=now,
            counter=source,
            constant=meter["constant"],
            unit=meter["unit"],
            dial=base + Fraction(meter["correction"]),
            is_on=meter["active"],
            start=start,
        )
        ledger = ledgers.load(serial, name, Ledger.settings(meter["kind"], [entry], base))
        if shown := record.get(_SHOWN_TOTALS, {}).get(source.name):
            ledger.shown = (
                base + (Fraction(shown) - start.total) * size if Fraction(shown) >= start.total else None
            )
    for name, correction in options.get("corrections", {}).items():
        source = Input(serial, name)
        start = _last_match(ledgers, source) or Match(now, Fraction(-1), Fraction(0))
        entry = Entry(time=start.time, made=now, dial=start.total + Fraction(correction), start=start)
        before = ledgers.total_of(source)
        ledger = ledgers.load(serial, name, Ledger.settings(None, [before.entries[0], entry], Fraction(0)))
        ledger.shown = before.shown


def _last_match(ledgers: Ledgers, source: Input) -> Match | None:
    counts = ledgers.counts_of(source)
    return Match.of(newest, counts.step) if counts and (newest := counts.newest) else None


def _gateway(old: Record, heard: float) -> Record:
    is_live, usual, last, packet, _, span, listens = (*old.get("sessions", ()), *[0] * 7)[:7]
    packet = packet or heard  # release 1.0.0 did not note a gateway's last packet
    gateway = Gateway(
        GatewayClock(), old["upload"], listens, bool(is_live), usual or span, last, packet, packet
    )
    if old["clock"] and old["clock"][1] and old.get("basis", "packet") == "packet":
        # Whether it follows summer time shows when it is next read.
        gateway.clock.offset = old["clock"][0]
    return gateway.as_stored()


def _tracker(old: Record) -> Record:
    record: Record = {
        name: old[name]
        for name in ("model", "medium", "device_type", "proof", "signal", "heard")
        if name in old
    }
    newest = old["order"]["newest"] and {
        name: item for name, item in old["order"]["newest"].items() if name != "stamp"
    }
    silence = {name: item for name, item in old["silence"].items() if name != "mark"}
    if newest and old["silence"]["mark"]:
        silence["ways"] = {newest["source"]: [newest["heard"], old["silence"]["mark"][0]]}
    values = {name: old["values"][name] for name in ("readings", "units", "missing")}
    values["spans"] = {
        name: [[start, max(start, end)] for start, end, is_set, *_ in spans if is_set]
        for name, spans in old.get("flags", {}).items()
    }
    # Counts were made unknown after a kill. That is now a property of the counts themselves.
    values["readings"] = values["readings"] | {
        name: values["readings"].get(name) or 0 for name in old["values"]["counters"]
    }
    counters = old["values"]["counters"].items()
    record["told_sets"] = {
        name: [float(each["before_reset"].split()[0])] if _may_be_false(each) and each["count"] != "0" else []
        for name, each in counters
    }
    return record | {"order": old["order"] | {"newest": newest}, "silence": silence, "values": values}


def _ledgers(serial: str, old: Record, is_behind: bool) -> Record:
    newest = old.get("order", {}).get("newest") or {}
    counters = old.get("retired_counters", {}) | old.get("values", {}).get("counters", {})
    interval = old.get("silence", {}).get("interval", 300)
    record: Record = {"counts": {}, "ledgers": {}, _SHOWN_TOTALS: {}}
    for name, counter in counters.items():
        counts = _counts(counter, newest.get("heard", 0), interval, newest.get("sure", False))
        counts.is_behind = is_behind or old.get("values", {}).get("readings", {}).get(name, 0) is None
        record["counts"][name] = counts.as_stored()
        shown = record[_SHOWN_TOTALS][name] = str(int(counter["total"]) * counts.step)
        if is_total(name):
            record["ledgers"][name] = {"settings": Ledger.total_settings(Input(serial, name)), "shown": shown}
    for name, value in old.get("retired", {}).items():  # the meters of a device that was deleted
        entry = Entry(time=1, counter=Input(serial, input_of(name)), dial=Fraction(value), is_on=False)
        settings = Ledger.settings(name.partition("_")[0], [entry], Fraction(value))
        record["ledgers"][name] = {"settings": settings, "shown": value}
    return record


def _counts(old: Mapping[str, str], heard: float, interval: float, is_sure: bool) -> Counts:
    """Return the believed count, followed by those that were held back."""
    step, modulus = old["register"].split()
    held = [*map(int, old["lows"].split()), *map(int, old["high"].split())]
    waited, *seconds = map(float, old.get("seconds", "").split() or [str(interval * len(held))])
    since = seconds[2:] or [interval * number for number in range(1, len(held) + 1)]
    time, count, flags = max(heard - waited, 1), int(old["count"]), 0 if is_sure else GUESSED
    register, total = Register(Fraction(step), int(modulus)), count + int(old["carry"])
    counts = Counts.starting_at(register, Count(time, count, None, flags), total)
    if _may_be_false(old):
        # The jump is judged again, so that the count from before it can still return.
        before = Count(time - 3 * interval, int(old["before_reset"].split()[0]), None, GUESSED)
        jumped = Counts.starting_at(register, before, total)
        for earlier in (2, 1, 0):
            jumped.hold(Count(time - earlier * interval, count, None, GUESSED if earlier else flags))
        jumped.rules.limits = [(0, 0)]
        jumped.judge_anew()
        counts = jumped if jumped.newest == counts.newest else counts
    for number, (value, later) in enumerate(zip(held, since, strict=True)):
        # Release 1.0.0 did not note how long a rise had taken.
        gap = AFTER_GAP if not (number or seconds) and value > count else 0
        counts.hold(Count(time + later, value, None, flags | gap))
    return counts


def _may_be_false(old: Mapping[str, str]) -> bool:
    """Tell whether a count has jumped and then stood still, as a false one does."""
    before = [*map(int, old["before_reset"].split())]
    return bool(before) and sum(before) == int(old["count"]) + int(old["carry"])
