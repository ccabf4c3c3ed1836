// The meters, with what `lansen.get_readings` says of the period.

import { dayChart } from "./chart.js";
import { NOTHING, devicePage, download, entityButton, iconLink, joined, twoLines } from "./controls.js";
import { h } from "./dom.js";
import { Figures } from "./figures.js";
import { icon } from "./icons.js";
import { optionsButton } from "./options.js";
import { useCell } from "./reading.js";
import { callAction } from "./site.js";
import { numberOf, stateCell } from "./states.js";
import { Table } from "./table.js";

const ICONS = { water: "water", gas: "gas", heat: "heat", electricity: "energy", energy: "energy" };
const MOST_DAYS = 732; // a longer period gets no chart
const PAUSE = 10_000;
const OLD_AFTER = 600_000; // a reading turns stale without any telegram

export class Meters {
  #table = new Table("meters", "room");
  #figures = new Figures("get_readings", "meters", PAUSE);
  #charts = new WeakMap();

  view(page) {
    const { hass, words, period } = page;
    const figures = this.#figures;
    figures.ask(period.fields && { ...period.fields, daily: period.length <= MOST_DAYS });
    const columns = [
      { key: "room", value: (row) => row.area, cell: (row) => row.area ?? NOTHING },
      { key: "name", value: (row) => row.name, cell: (row) => nameCell(row) },
      { key: "dial", isNumber: true, isDescending: true, value: (row) => row.dial, cell: (row) => dialCell(words, row) },
      { key: "rate", isNumber: true, isDescending: true, value: (row) => numberOf(hass, row.rate_id), cell: (row) => stateCell(hass, row.rate_id) },
      period.fields?.at && { key: "end_reading", isNumber: true, cell: (row) => this.#endCell(words, row) },
      { key: "use", isNumber: true, isDescending: true, value: (row) => figures.get(row.entity_id)?.use, cell: (row) => this.#useCell(page, row) },
      { key: "days", cell: (row) => this.#chart(page, row) },
      { key: "links", cell: ({ device }) => [iconLink("device", words.text("open_device"), devicePage(device)), optionsButton(page, words.text("open_form"), device)] },
    ].filter(Boolean);
    const rows = this.#table.matching(page, page.site.meters);
    const shown = this.#table.shown(page, columns, rows);
    const version = (row) => `${row.dial} ${row.device.last_heard} ${Math.floor(Date.now() / OLD_AFTER)}`;
    figures.fetch(page, (this.#table.sortedBy === "use" ? rows : shown).map((row) => [row.entity_id, version(row)]));

    const onclick = () =>
      page.attempt(async () => {
        const found = page.search.trim() ? { entity_id: rows.map((row) => row.entity_id) } : {};
        download((await callAction(page.hass, "get_readings", { ...period.fields, ...found })).url);
      });
    const label = page.search.trim() ? words.text("download_found", { count: words.number(rows.length) }) : words.text("download");
    const button = h("button", { class: "button filled last", disabled: !period.fields || !rows.length, onclick }, icon("download"), label);
    return {
      controls: [period.controls(page), this.#table.sorter(page, columns), button],
      error: period.fields ? figures.error : { message: words.text("no_period") },
      table: this.#table.view(page, columns, shown, rows.length),
    };
  }

  #endCell(words, row) {
    const found = this.#figures.get(row.entity_id);
    return found?.reading == null ? NOTHING : words.amount(found.reading, found.unit);
  }

  #useCell(page, row) {
    const found = this.#figures.get(row.entity_id);
    if (found) return useCell(page, found);
    return found === null || this.#figures.error || !page.period.fields ? NOTHING : h("span", { class: "waiting" });
  }

  #chart({ words, period }, row) {
    const reading = this.#figures.get(row.entity_id);
    if (!reading?.days) return null;
    if (!this.#charts.has(reading)) this.#charts.set(reading, dayChart(words, reading.days, period.days.first, reading.unit));
    return h("div", { class: `kind ${row.kind}` }, this.#charts.get(reading));
  }
}

function nameCell(row) {
  const lines = twoLines(entityButton(row.entity_id, row.name), h("span", { class: "place" }, row.area && `${row.area} · `), joined(row.meter_number, row.device.serial));
  return h("div", { class: "named" }, h("span", { class: `kind ${row.kind}` }, icon(ICONS[row.kind] ?? "meter")), h("div", null, lines));
}

function dialCell(words, { dial, unit, device }) {
  return twoLines(dial === null ? NOTHING : words.amount(dial, unit), device.is_silent && device.last_heard && words.ago(device.last_heard * 1000));
}
