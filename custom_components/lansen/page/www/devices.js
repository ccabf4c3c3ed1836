// All devices, and how well they are heard.

import { NOTHING, devicePage, entryPage, joined, twoLines } from "./controls.js";
import { h } from "./dom.js";
import { optionsButton } from "./options.js";
import { Table } from "./table.js";

/** Never heard, then silent, then by reception, and then by signal. A reception that is not known yet counts as full. */
function rank({ last_heard, is_silent, reception, rssi }) {
  if (!last_heard) return -2000;
  return is_silent ? -1000 : (reception ?? 100) * 1000 + (rssi ?? 0);
}

export class Devices {
  #table = new Table("devices", "reception");

  view(page) {
    const { words } = page;
    const columns = [
      { key: "name", value: (row) => row.name, cell: nameCell },
      { key: "room", value: (row) => row.area, cell: (row) => twoLines(row.area ?? NOTHING, row.floor?.name) },
      { key: "last_heard", value: (row) => row.last_heard ?? 0, cell: (row) => heardCell(words, row) },
      { key: "reception", isNumber: true, value: rank, cell: (row) => receptionCell(words, row) },
      { key: "signal", isNumber: true, value: (row) => row.rssi, cell: (row) => (row.rssi == null ? NOTHING : `${words.number(row.rssi)}\u00a0dBm`) },
      { key: "receiver", value: (row) => row.receiver, cell: (row) => row.receiver ?? NOTHING },
      { key: "links", cell: (row) => optionsButton(page, words.text("open_settings"), row) },
    ];
    const rows = this.#table.matching(page, [...page.site.devices.values()].map((device) => ({ ...device, device })));
    const shown = this.#table.shown(page, columns, rows);
    return { controls: this.#table.sorter(page, columns), table: this.#table.view(page, columns, shown, rows.length) };
  }
}

function nameCell(row) {
  const name = h("a", { class: "plain", href: row.device_id ? devicePage(row) : entryPage(row.entry_id) }, row.name);
  return twoLines(name, h("span", { class: "place" }, row.area && `${row.area} · `), joined(row.model, row.serial));
}

function heardCell(words, { last_heard, is_silent }) {
  const time = last_heard * 1000;
  return h("span", { class: is_silent ? "beyond" : null, title: last_heard && words.moment(time) }, last_heard ? words.ago(time) : words.text("never"));
}

/** The share is of the day before its last telegram, so it says nothing of a silent device. */
function receptionCell(words, { reception, is_silent }) {
  if (reception == null || is_silent) return NOTHING;
  return [h("span", { class: "share" }, h("span", { style: `width: ${Number(reception)}%` })), `${words.number(reception)}\u00a0%`];
}
