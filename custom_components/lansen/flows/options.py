"""A device's options: what its inputs measure, entries for its meters, and how long it may be silent."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import probatio
from homeassistant.config_entries import ConfigFlowResult, OptionsFlow
from homeassistant.const import CONF_TIMEOUT, UnitOfTime
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector
from homeassistant.util import dt as dt_util

from ..const import CONF_CONSTANT, CONF_DIAL, CONF_MEDIUM, CONF_METER_NUMBER, CONF_MISTAKE, CONF_UNIT
from ..device import Device
from ..device.entry_text import local_number, reading, words
from ..device.settings import async_set_meters, async_store_options, draft_meter, inputs_of
from ..hub import HUB
from ..tracking.draft import LARGEST, NO_KIND, Change, Draft, Place, RefusedError, running_meter
from ..tracking.entry import Input
from ..tracking.meter import (
    LIMITS,
    MEDIA,
    PULSE_INPUTS,
    UNITS_OF,
    Kind,
    is_total,
    meter_name,
    unit_of,
    usual_limit,
)
from .meter_summary import async_confirmation, summary
from .replacement import old_meters

CONF_AT = "at"
CONF_LIMITS = "limits"
CONF_REPLACES = "replaces"

_UNDO = "undo"  # a choice under "replaces"
_RATE_UNITS = {"m³": "m³/h", "kWh": "kW", "kg": "kg/h"}

type Fields = dict[Any, Any]


def _number(least: float, most: float, unit: str | None = None) -> selector.NumberSelector:
    config = selector.NumberSelectorConfig(
        min=least, max=most, step="any", mode=selector.NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


def _choice(options: list[str], translation_key: str) -> selector.SelectSelector:
    return selector.SelectSelector(
        selector.SelectSelectorConfig(
            options=options, translation_key=translation_key, mode=selector.SelectSelectorMode.DROPDOWN
        )
    )


def _limit_units(name: str, kind: str | None) -> dict[str, str]:
    """Return the limits that a meter has. Leak and Burst are for water."""
    of_water = {"leak_hours": "h", "burst_limit": "L/h"} if kind == Kind.WATER else {}
    return {"highest_rate": _RATE_UNITS[unit_of(name)], **of_water, "standstill_days": "d"}


def _time_in(answers: Mapping[str, Any]) -> float | None:
    if CONF_AT not in answers:
        return None
    try:
        given = dt_util.parse_datetime(str(answers[CONF_AT]), raise_on_error=True)
        moment = dt_util.as_utc(given)
    except ValueError, OverflowError:
        raise RefusedError("not_a_time", CONF_AT) from None
    if given.tzinfo is None and dt_util.as_local(moment).replace(tzinfo=None) != given:
        raise RefusedError("skipped_time", CONF_AT)
    return moment.timestamp()


def _lacks_medium(device: Device) -> bool:
    return "volume" in device.tracker.counts and device.tracker.reader.medium is None


def has_questions(device: Device) -> bool:
    """Tell whether a device is known to count, and does not say what."""
    return _lacks_medium(device) or not device.tracker.counts.keys().isdisjoint(PULSE_INPUTS)


class DeviceOptionsFlow(OptionsFlow):
    """Nothing is saved before the last step."""

    _device: Device
    _options: dict[str, Any]
    _to_ask: list[tuple[str, Kind]]
    _changes: list[tuple[str, Change, float]]  # each with its device's serial, and the time when it was given
    _offered: dict[str, Place]  # the present form's choices under "replaces"
    _prefilled: dict[str, Any]  # in the present form

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask what each input measures. This step also opens after a counter has been added."""
        device = getattr(self.config_entry, "runtime_data", None)
        if not isinstance(device, Device):
            return self.async_abort(reason="not_loaded")
        self._device, self._changes, error = device, [], None
        heard = inputs_of(self.hass.data[HUB], device.serial)
        inputs = self._possible_inputs() if heard is None else heard
        totals = [name for name in inputs if is_total(name)]
        if user_input is not None:
            try:
                self._take_totals(totals, user_input)
                self._take_kinds([name for name in inputs if not is_total(name)], user_input)
            except RefusedError as refusal:
                error = refusal
            else:
                self._options = {CONF_TIMEOUT: user_input.get(CONF_TIMEOUT)}
                if medium := user_input.get(CONF_MEDIUM):
                    self._options[CONF_MEDIUM] = None if medium == NO_KIND else medium
                return await self.async_step_meter()

        self._prefilled = {CONF_TIMEOUT: self.config_entry.options.get(CONF_TIMEOUT)}
        placeholders = {f"{name}_dial": self._dial(name) for name in totals}
        placeholders |= {"minutes": str(round(device.learned_timeout / 60)), "summary": ""}
        if heard is None:
            placeholders["summary"] = words(self.hass, "device_unheard")
        fields = self._input_fields(inputs)
        if totals:
            fields |= self._entry_fields(totals[0], device.medium, may_replace=len(totals) == 1)
            placeholders |= self._about(totals[0], totals[0], device.medium)
        fields[probatio.Optional(CONF_TIMEOUT)] = _number(1, 366 * 1440, UnitOfTime.MINUTES)
        return self.async_show_form(
            step_id="init", **self._form(fields, user_input, error, placeholders), last_step=not inputs
        )

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for one meter's entry."""
        error = None
        if user_input is not None:
            try:
                self._take_meter(*self._to_ask[0], user_input)
                del self._to_ask[0]
                user_input = None
            except RefusedError as refusal:
                error = refusal
        if not self._to_ask:
            return await self.async_step_confirm()

        pulse_input, kind = self._to_ask[0]
        name, units = meter_name(pulse_input, kind), UNITS_OF[kind]
        meter = ledger.present if (ledger := self._device.ledgers.get(name)) else None
        # The dial stays empty. The meter counts on while the form is open, so a value would soon be too low.
        # A new meter's constant is suggested as "", because the browser would otherwise fill in 0.
        self._prefilled = {
            CONF_CONSTANT: float(meter.constant) if meter and meter.constant else "",
            CONF_UNIT: (meter and meter.unit) or units[0],
        }
        fields = {
            probatio.Required(CONF_CONSTANT): _number(0, LARGEST),
            probatio.Required(CONF_UNIT, default=self._prefilled[CONF_UNIT]): _choice([*units], "unit"),
            probatio.Optional(CONF_DIAL): _number(0, LARGEST, kind.unit),
            **self._entry_fields(name, kind, may_replace=True),
        }
        placeholders = {"input": pulse_input.partition("_")[2] or "1", "dial": self._dial(name)}
        return self.async_show_form(
            step_id="meter",
            **self._form(fields, user_input, error, placeholders | self._about(pulse_input, name, kind)),
            last_step=len(self._to_ask) == 1 and not ledger,
        )

    async def async_step_confirm(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show what happens to meters that exist, and then save. Counts may have come since each answer."""
        hub, entry = self.hass.data[HUB], self.config_entry
        try:
            drafts = [draft_meter(hub, *each) for each in self._changes]
        except RefusedError:
            return self.async_abort(reason="changed_meanwhile")
        drafts = [draft for draft in drafts if draft.is_change]
        if user_input is None and any(draft.ledger or draft.stopped for draft in drafts):
            parts = [await async_confirmation(self.hass, draft) for draft in drafts]
            return self.async_show_form(
                step_id="confirm", description_placeholders={"changes": "\n\n".join(parts)}, last_step=True
            )
        await async_set_meters(self.hass, hub, drafts)
        if async_store_options(self.hass, entry, **self._options):
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_create_entry(data=entry.options)

    def _possible_inputs(self) -> list[str]:
        """Return the inputs to ask about before the device has been heard."""
        known = {ledger.present.counter.name for ledger in self._device.ledgers.values()}
        return sorted(known if known - {"pulses_1", "pulses_2"} else ("pulses_1", "pulses_2"))

    def _kind_of(self, pulse_input: str) -> str:
        name = running_meter(self.hass.data[HUB].site.ledgers, Input(self._device.serial, pulse_input))
        return name.partition("_")[0] if name else NO_KIND

    def _dial(self, name: str) -> str:
        ledger = self._device.ledgers.get(name)
        return local_number(self.hass, reading(ledger.last_dial if ledger else Fraction(0), name) or "")

    def _about(self, input_name: str, name: str, kind: str | None) -> dict[str, str]:
        source = Input(self._device.serial, input_name)
        return {
            "summary": summary(self.hass, source, name, self._device.ledgers.get(name)),
            "highest_rate": f"{usual_limit(name, kind):g} {_RATE_UNITS[unit_of(name)]}",
        }

    def _form(
        self,
        fields: Fields,
        answers: Mapping[str, Any] | None,
        error: RefusedError | None,
        placeholders: dict[str, str],
    ) -> dict[str, Any]:
        schema = self.add_suggested_values_to_schema(probatio.Schema(fields), answers or self._prefilled)
        return {
            "data_schema": schema,
            "errors": {error.field if error.field in fields else "base": error.cause} if error else {},
            "description_placeholders": placeholders | (error.placeholders if error else {}),
        }

    def _input_fields(self, inputs: list[str]) -> Fields:
        kinds = _choice([NO_KIND, *Kind], "kind")
        fields: Fields = {
            probatio.Required(name, default=self._kind_of(name)): kinds
            for name in inputs
            if not is_total(name)
        }
        if _lacks_medium(self._device):
            media = _choice([NO_KIND, *MEDIA], "medium")
            fields[probatio.Required(CONF_MEDIUM, default=self._device.medium or NO_KIND)] = media
        for name in filter(is_total, inputs):
            fields[probatio.Optional(f"{name}_dial")] = _number(0, LARGEST, unit_of(name))
        return fields

    def _entry_fields(self, name: str, kind: str | None, may_replace: bool) -> Fields:
        """Return the fields that pulse meters and totals share, and note what they begin with."""
        ledger = self._device.ledgers.get(name)
        fields: Fields = {
            probatio.Optional(CONF_AT): selector.DateTimeSelector(),
            probatio.Optional(CONF_METER_NUMBER): selector.TextSelector(),
        }
        if any(each.last_made for each in self._device.ledgers.values()):
            fields[probatio.Optional(CONF_MISTAKE)] = selector.BooleanSelector()
        if choices := self._replaceable(name) if may_replace else []:
            config = selector.SelectSelectorConfig(options=choices, mode=selector.SelectSelectorMode.DROPDOWN)
            fields[probatio.Optional(CONF_REPLACES)] = selector.SelectSelector(config)
        limits = {
            probatio.Optional(limit): _number(0, LIMITS[limit], unit)
            for limit, unit in _limit_units(name, kind).items()
        }
        fields[probatio.Optional(CONF_LIMITS)] = section(probatio.Schema(limits), {"collapsed": True})
        if ledger:
            self._prefilled |= {
                CONF_METER_NUMBER: ledger.present.meter_number,
                CONF_LIMITS: dict(ledger.limits),
            }
        self._prefilled = {field: value for field, value in self._prefilled.items() if value is not None}
        return fields

    def _replaceable(self, name: str) -> list[selector.SelectOptionDict]:
        taken = {change.replaces for _, change, _ in self._changes}
        found = old_meters(self.hass, self._device, name).items()
        self._offered = {unique_id: old.place for unique_id, old in found if old.place not in taken}
        labels = {unique_id: old.label for unique_id, old in found if unique_id in self._offered}
        ledger = self._device.ledgers.get(name)
        if ledger and (former := ledger.replaced_counter) and former.serial in self.hass.data[HUB].devices:
            labels = {_UNDO: words(self.hass, "counter_undo", serial=former.serial)} | labels
        return [selector.SelectOptionDict(value=value, label=label) for value, label in labels.items()]

    def _take_kinds(self, pulse_inputs: list[str], answers: Mapping[str, Any]) -> None:
        self._to_ask = []
        for name in pulse_inputs:
            if (kind := answers.get(name)) == NO_KIND:
                self._add(self._device.serial, Change(input=name, kind=NO_KIND))
            elif kind:
                self._to_ask.append((name, Kind(kind)))

    def _take_totals(self, totals: list[str], answers: Mapping[str, Any]) -> None:
        """The meter's number, its limits and a replacement are those of the first total."""
        dials = {name: dial for name in totals if (dial := answers.get(f"{name}_dial")) is not None}
        for name in totals:
            if name == totals[0]:
                change = self._change(name, self._device.medium, answers)
                change = replace(change, mistake=change.mistake and (name in dials or not dials))
            else:
                change = Change(
                    at=_time_in(answers), mistake=answers.get(CONF_MISTAKE, False) and name in dials
                )
            ledger = self._device.ledgers.get(name)
            if name in dials or CONF_REPLACES in answers or not ledger or ledger.present.is_on:
                self._take(name, replace(change, input=name, dial=dials.get(name)), answers)

    def _take_meter(self, pulse_input: str, kind: Kind, answers: Mapping[str, Any]) -> None:
        name = meter_name(pulse_input, kind)
        change = replace(
            self._change(name, kind, answers), input=pulse_input, kind=kind, dial=answers.get(CONF_DIAL)
        )
        # What was filled in beforehand holds now. It may not have held at an earlier time.
        if change.replaces or any(
            answers[field] != self._prefilled[field] for field in (CONF_CONSTANT, CONF_UNIT)
        ):
            change = replace(change, constant=answers[CONF_CONSTANT], unit=answers[CONF_UNIT])
        self._take(name, change, answers)

    def _change(self, name: str, kind: str | None, answers: Mapping[str, Any]) -> Change:
        number, limits = answers.get(CONF_METER_NUMBER), answers.get(CONF_LIMITS)
        return Change(
            at=_time_in(answers),
            mistake=answers.get(CONF_MISTAKE, False),
            meter_number=None if number == self._prefilled.get(CONF_METER_NUMBER) else number,
            replaces=self._offered.get(answers[CONF_REPLACES]) if CONF_REPLACES in answers else None,
            limits={} if limits is None else {limit: limits.get(limit) for limit in _limit_units(name, kind)},
        )

    def _take(self, name: str, change: Change, answers: Mapping[str, Any]) -> None:
        serial, ledger = self._device.serial, self._device.ledgers.get(name)
        if answers.get(CONF_REPLACES) == _UNDO and ledger and (former := ledger.replaced_counter):
            kind = None if is_total(former.name) else ledger.kind or self._device.medium
            undo = Change(input=former.name, kind=kind, mistake=True, replaces=Place(serial, name))
            self._add(former.serial, undo)
            return
        if change.replaces:  # an empty limit is no wish to reset that of the meter that is taken over
            change = replace(
                change, limits={key: most for key, most in change.limits.items() if most is not None}
            )
        draft = self._add(serial, change)
        if change.mistake and not draft.is_change:
            self._changes.pop()
            raise RefusedError("nothing_mended", CONF_MISTAKE)

    def _add(self, serial: str, change: Change) -> Draft:
        hub = self.hass.data[HUB]
        draft = draft_meter(hub, serial, change)
        self._changes.append((serial, change, draft.now))
        return draft
