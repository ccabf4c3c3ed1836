// A small chart of a meter's days.

import { h } from "./dom.js";
import { addDays } from "./period.js";

const HEIGHT = 32;
const MOST_BARS = 62; // more days are drawn as one shape

/** `days` has each day's use from `first` on, or null where it is not known. */
export function dayChart(words, days, first, unit) {
  if (!days.some((use) => use != null)) return null;
  const most = Math.max(...days);
  const heightOf = (use) => (use == null ? 0 : Math.max(most > 0 ? (use / most) * HEIGHT : 0, 1));
  const about = (index) => `${words.day(addDays(first, index))}: ${words.amount(days[index], unit)}`;
  const bar = (use, x) => h("rect", { x, y: HEIGHT - heightOf(use), width: 0.75, height: heightOf(use) }, h("title", null, about(x)));
  const shape =
    days.length > MOST_BARS
      ? h("path", { d: `M0 ${HEIGHT}${days.map((use) => `V${(HEIGHT - heightOf(use)).toFixed(1)}h1`).join("")}V${HEIGHT}z` })
      : days.map((use, x) => use != null && bar(use, x));
  const label = words.text("busiest_day", { day: about(Math.max(days.indexOf(most), days.findIndex((use) => use != null))) });
  const viewBox = `0 0 ${Math.max(days.length, 7)} ${HEIGHT}`;
  return h("svg", { class: "chart", viewBox, preserveAspectRatio: "none", role: "img", "aria-label": label }, shape);
}
