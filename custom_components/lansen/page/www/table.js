// A table that is searched and sorted, and that grows by a page at a time.
//
// A column has `key` (its text), `cell(row)`, and `value(row)` if it sorts. `isNumber` aligns it right, and
// `isDescending` puts the largest first. The column `room` sorts by floor and room, under a line for each floor.

import { field, select } from "./controls.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { placeOf } from "./site.js";

const PAGE = 100;

export class Table {
  #isReversed = false;
  #limit = PAGE;

  constructor(name, sortedBy) {
    Object.assign(this, { name, sortedBy });
  }

  /** Return the rows that have each word of the search, with their `area` and `floor`. */
  matching(page, rows) {
    const words = page.search.toLowerCase().split(/\s+/).filter(Boolean);
    const placed = rows.map((row) => ({ ...row, ...placeOf(page.hass, row.area_id) }));
    if (!words.length) return placed;
    // "Flat 1" must not find every serial with a 1, so a short number has to stand alone.
    const has = (text, word) => (/^\d{1,3}$/.test(word) ? new RegExp(`(^|\\D)${word}(?!\\d)`).test(text) : text.includes(word));
    const texts = placed.map((row) => {
      const { serial, model } = row.device;
      return [row.name, row.area, row.floor?.name, row.meter_number, row.receiver, serial, model].join("\n").toLowerCase();
    });
    // Nor must it find all the flats on floor 1.
    const inOnePiece = placed.filter((_, index) => has(texts[index], words.at(-1)) && texts[index].includes(words.join(" ")));
    return inOnePiece.length ? inOnePiece : placed.filter((_, index) => words.every((word) => has(texts[index], word)));
  }

  /** Return the rows to show, in order. Those that lack a value come last either way. */
  shown({ hass, words: { compare } }, columns, rows) {
    const column = columns.find(({ key }) => key === this.sortedBy) ?? columns[0];
    this.sortedBy = column.key;
    const sign = this.#isDescending(column) ? -1 : 1;
    const by = (a, b) => (a == null || b == null ? (a == null) - (b == null) : sign * (typeof a === "string" ? compare(a, b) : a - b || 0));
    const floors = new Map(Object.values(hass.floors).map((floor, index) => [floor, index])); // in the owner's order
    const byFloor = (a, b) => by(floors.get(a.floor), floors.get(b.floor));
    const order = (a, b) => (column.key === "room" && byFloor(a, b)) || by(column.value(a), column.value(b)) || compare(a.name, b.name);
    return rows.sort(order).slice(0, this.#limit);
  }

  /** The headings sort too, but a phone has no room for them. */
  sorter(page, columns) {
    const { text } = page.words;
    const options = columns.filter((column) => column.value).map(({ key }) => [key, text(key)]);
    return field(text("sort_by"), select(this.sortedBy, options, (key) => this.#sort(page, key)), "sorter");
  }

  view(page, columns, shown, count) {
    const { words } = page;
    if (!count) return h("p", { class: "empty" }, words.text(page.search.trim() ? "no_match" : `no_${this.name}`));
    const isGrouped = this.sortedBy === "room";
    const hasFloors = isGrouped && shown.some((row) => row.floor);
    const rows = shown.map((row, index) => {
      const above = shown[index - 1];
      const floor = h("th", { colspan: columns.length, scope: "rowgroup" }, row.floor?.name ?? words.text("no_floor"));
      const cells = columns.map((column) => h("td", { class: classOf(column), "data-label": words.text(column.key) }, column.cell(row)));
      return [
        hasFloors && (!above || above.floor !== row.floor) && h("tr", { class: "floor" }, floor),
        h("tr", { class: isGrouped && row.area && above?.area === row.area ? "row same-room" : "row" }, cells),
      ];
    });
    const more = () => {
      this.#limit += PAGE;
      page.update();
    };
    const head = h("thead", null, h("tr", null, columns.map((column) => this.#heading(page, column))));
    return [
      h("table", { class: this.name, "aria-label": words.text(this.name) }, head, h("tbody", null, rows)),
      count > shown.length &&
        h(
          "div",
          { class: "more" },
          words.text("shown_of", { shown: words.number(shown.length), count: words.number(count) }),
          h("button", { class: "button", onclick: more }, words.text("show_more")),
        ),
    ];
  }

  #isDescending(column) {
    return Boolean(column.isDescending) !== this.#isReversed;
  }

  #sort(page, key) {
    this.#isReversed = key === this.sortedBy && !this.#isReversed;
    this.sortedBy = key;
    page.update();
  }

  #heading(page, column) {
    const label = column.heading ?? page.words.text(column.key);
    const order = column.key === this.sortedBy && (this.#isDescending(column) ? "descending" : "ascending");
    const onclick = () => this.#sort(page, column.key);
    const button = h("button", { class: "plain", onclick }, label, order && icon(order === "ascending" ? "up" : "down"));
    return h("th", { class: classOf(column), scope: "col", "aria-sort": order }, column.value ? button : h("span", null, label));
  }
}

const classOf = (column) => (column.isNumber ? `${column.key} number` : column.key);
