// What needs attention, the most urgent first.

import { ADD_PAGE, devicePage, entityButton, entryPage, joined, twoLines } from "./controls.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { placeOf } from "./site.js";

const REPAIRS = "/config/repairs";
// Each kind's icon and colour, and where it is mended if that is not on its device's page
const KINDS = {
  smoke: ["gas", "error"],
  burst: ["leak", "error"],
  leak: ["leak", "error"],
  no_receiver: ["silent", "error", ADD_PAGE],
  receiver_down: ["silent", "error"],
  not_loaded: ["alert", "error"],
  wrong_key: ["key", "warning", REPAIRS],
  repair: ["repair", "warning", REPAIRS],
  invalid_values: ["alert", "warning", REPAIRS],
  standstill: ["pause", "warning"],
  silent: ["silent", "warning"],
  never_heard: ["silent", "warning"],
  low_battery: ["battery", "warning"],
  tamper: ["alert", "warning"],
  fault: ["alert", "warning"],
};
const AT_FIRST = 3; // of each kind
const MORE = 48;

export class Attention {
  #limits = {};

  view(page) {
    const { words } = page;
    const problems = problemsOf(page.site);
    if (!problems.length) {
      return h("section", { class: "card fine" }, h("span", { class: "badge success" }, icon("ok")), h("h2", null, words.text("all_is_well")));
    }
    const items = Object.keys(KINDS).map((kind) => {
      const all = problems.filter((problem) => problem.kind === kind).sort((a, b) => words.compare(a.name ?? "", b.name ?? ""));
      const limit = this.#limits[kind] ?? AT_FIRST;
      const shown = all.length > limit ? all.slice(0, limit - 1) : all;
      const onclick = () => {
        this.#limits[kind] = limit + MORE;
        page.update();
      };
      const rest = twoLines(words.text(kind), words.text("and_more", { count: words.number(all.length - shown.length) }));
      return [
        shown.map((problem) => item(page, problem)),
        all.length > limit && h("li", null, h("button", { class: "plain", onclick }, badge(kind), h("div", null, rest))),
      ];
    });
    const title = h("h2", null, words.text("attention"), h("span", { class: "count" }, words.number(problems.length)));
    return h("section", { class: "card attention" }, title, h("ul", null, items));
  }
}

function problemsOf(site) {
  const others = site.problems.map((problem) => {
    const device = site.devices.get(problem.entry_id);
    return { ...problem, device, name: device?.name ?? problem.name, area_id: device?.area_id };
  });
  // A device with the wrong key is not read, which is no second problem.
  const locked = new Set(others.filter(({ kind }) => kind === "wrong_key").map(({ entry_id }) => entry_id));
  const own = [...site.devices.values()].flatMap((device) => {
    const { name, area_id, entry_id } = device;
    const problems = locked.has(entry_id) && device.is_silent ? [] : device.problems;
    return problems.map((problem) => ({ name, area_id, entry_id, device, ...problem }));
  });
  return [...others, ...own];
}

const badge = (kind) => h("span", { class: `badge ${KINDS[kind][1]}` }, icon(KINDS[kind][0]));

function item(page, problem) {
  const { kind, name, device, entity_id } = problem;
  const { area } = placeOf(page.hass, problem.area_id);
  const title = kind === "repair" ? problem.detail : page.words.text(kind);
  const content = [badge(kind), h("div", null, twoLines(title, joined(name, !name?.includes(area) && area, ...details(page, problem))))];
  const href = KINDS[kind][2] ?? (device?.device_id && kind !== "not_loaded" ? devicePage(device) : entryPage(problem.entry_id));
  return h("li", null, entity_id ? entityButton(entity_id, content) : h("a", { class: "plain", href }, content));
}

function details({ hass, words }, { kind, detail, device, entity_id }) {
  if (kind === "silent") return [words.text("heard", { time: words.ago(device.last_heard * 1000) })];
  const { since, litres_per_hour: flow } = hass.states[entity_id]?.attributes ?? {};
  return [
    kind === "fault" && detail,
    flow != null && words.text("about_flow", { flow: words.number(flow, flow < 10 ? 1 : 0) }),
    since && words.text("since", { time: words.moment(since) }),
  ];
}
