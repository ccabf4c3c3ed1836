// The rooms' sensors, with what `lansen.get_climate` says of the period.

import { NOTHING, devicePage, entityButton, field, iconLink, select, twoLines } from "./controls.js";
import { h } from "./dom.js";
import { Figures } from "./figures.js";
import { numberOf, stateCell } from "./states.js";
import { Table } from "./table.js";

// The limit that each reading starts with, until the user picks one
const LIMITS = { temperature: ["below", 18], humidity: ["above", 60], voc: ["above", 500], co2: ["above", 1000] };
const FAHRENHEIT = 64;
const OLD_AFTER = 60_000;

export class Rooms {
  #table = new Table("rooms", "room");
  #figures = new Figures("get_climate", "sensors", OLD_AFTER);
  #reading = "temperature";
  #limits = {};

  view(page) {
    const { hass, words, period } = page;
    const all = page.site.rooms;
    const readings = Object.keys(LIMITS).filter((name) => all.some((row) => row.sensors[name]));
    const reading = readings.includes(this.#reading) ? this.#reading : readings[0] ?? this.#reading;
    const unit = hass.states[all.find((row) => row.sensors[reading])?.sensors[reading]]?.attributes.unit_of_measurement ?? "";
    const limit = this.#limits[reading] ?? { side: LIMITS[reading][0], value: String(unit === "°F" ? FAHRENHEIT : LIMITS[reading][1]) };
    const figures = this.#figures;
    figures.ask(period.fields && { ...period.fields, reading, ...(limit.value && { [limit.side]: Number(limit.value) }) });

    const ofPeriod = (key, value, show, more) => ({
      key,
      isNumber: true,
      isOfPeriod: true,
      value: (row) => figures.get(row.sensors[reading])?.[value],
      cell: (row) => {
        const found = figures.get(row.sensors[reading]);
        if (found === undefined && row.sensors[reading] && period.fields && !figures.error) return h("span", { class: "waiting" });
        return found?.[value] == null ? NOTHING : show(found[value], found);
      },
      ...more,
    });
    const now = (key) => ({ key, isNumber: true, value: (row) => numberOf(hass, row.sensors[key]), cell: (row) => stateCell(hass, row.sensors[key]) });
    const figure = (value) => words.number(value, reading === "temperature" ? 1 : 0);
    const columns = [
      { key: "room", value: (row) => row.area, cell: (row) => row.area ?? NOTHING },
      { key: "name", value: (row) => row.name, cell: nameCell },
      ...readings.map(now),
      ofPeriod("mean", "mean", (mean, row) => twoLines(`${figure(mean)}\u00a0${row.unit}`, row.min != null && `${figure(row.min)} – ${figure(row.max)}`)),
      ofPeriod(`hours_${limit.side}`, `hours_${limit.side}`, (hours) => h("span", { class: hours ? "beyond" : null }, words.number(hours)), { isDescending: true }),
      ofPeriod("hours_measured", "hours_measured", (hours, row) => words.text("shown_of", { shown: words.number(hours), count: words.number(row.hours) })),
      { key: "links", cell: (row) => iconLink("device", words.text("open_device"), devicePage(row.device)) },
    ];
    if (/^hours_(below|above)$/.test(this.#table.sortedBy)) this.#table.sortedBy = `hours_${limit.side}`;
    const rows = this.#table.matching(page, all);
    const shown = this.#table.shown(page, columns, rows);
    const wanted = columns.find(({ key }) => key === this.#table.sortedBy).isOfPeriod ? rows : shown;
    const version = Math.floor(Date.now() / OLD_AFTER);
    figures.fetch(page, wanted.filter((row) => row.sensors[reading]).map((row) => [row.sensors[reading], version]));
    return {
      controls: [period.controls(page), this.#table.sorter(page, columns), all.length > 0 && this.#limitControls(page, readings, reading, limit, unit)],
      error: period.fields ? figures.error : { message: words.text("no_period") },
      table: this.#table.view(page, columns, shown, rows.length),
    };
  }

  #limitControls({ words: { text }, update }, readings, reading, limit, unit) {
    const change = (changes) => {
      this.#limits[reading] = { ...limit, ...changes };
      update();
    };
    const choose = (name) => {
      this.#reading = name;
      update();
    };
    const named = (keys) => keys.map((key) => [key, text(key)]);
    const onchange = (event) => change({ value: event.target.value });
    return [
      field(text("reading"), select(reading, named(readings), choose), "last"),
      field(text("count_hours"), select(limit.side, named(["below", "above"]), (side) => change({ side })), "short"),
      field(`${text("limit")} ${unit}`, h("input", { type: "number", step: "any", value: limit.value, onchange }), "short"),
    ];
  }
}

function nameCell(row) {
  return twoLines(entityButton(Object.values(row.sensors)[0], row.name), h("span", { class: "place" }, row.area && `${row.area} · `), row.device.serial);
}
