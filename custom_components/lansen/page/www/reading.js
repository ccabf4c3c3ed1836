// How a meter's use came about: the marks in its row, and a dialog with both readings and the notes.

import { NOTHING, twoLines } from "./controls.js";
import { dialog } from "./dialog.js";
import { h } from "./dom.js";

const MARKED = ["estimated", "stale", "missing"];

const amount = (words, value, { unit }) => (value == null ? NOTHING : words.amount(value, unit));
const mark = (words, key) => h("span", { class: `mark ${key}` }, words.text(key));

/** `row` is one of `lansen.get_readings`. */
export function useCell(page, row) {
  const { words } = page;
  const marks = MARKED.filter((quality) => [row.start_quality, row.quality].includes(quality));
  if (row.notes.length && row.use !== null) marks.push("notes");
  const onclick = () => page.open({ view: () => readingDialog(page, row) });
  return h("button", { class: "plain", onclick }, twoLines(amount(words, row.use, row), marks.map((key) => mark(words, key))));
}

function readingDialog(page, row) {
  const { words } = page;
  const line = (key, value, about) => [h("dt", null, twoLines(words.text(key), about)), h("dd", null, amount(words, value, row))];
  const about = (quality, time) => words.text(`${quality}_means`, { time: time && words.moment(time) });
  const content = [
    h(
      "dl",
      null,
      line("start_reading", row.start_reading, about(row.start_quality, row.start_time)),
      line("end_reading", row.reading, about(row.quality, row.time)),
      Boolean(row.correction) && line("correction", row.correction),
      line("use", row.use),
    ),
    row.notes.length > 0 && h("ul", null, row.notes.map((note) => h("li", null, note))),
  ];
  return dialog(page, row.name, content, null, "close");
}
