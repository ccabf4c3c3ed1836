// The dialog that calls `lansen.add_to_energy`: for the main meters, and then for the others.

import { field, joined, select } from "./controls.js";
import { dialog } from "./dialog.js";
import { h } from "./dom.js";
import { callAction, placeOf } from "./site.js";

const KINDS = { water: "water", gas: "gas", electricity: "electricity", energy: "electricity" };
const NONE = "none";
const LISTED = 20;

export class EnergyDialog {
  #main = {}; // by kind: an entity id, or NONE
  #result = null;

  view(page) {
    return this.#result ? this.#outcome(page) : this.#question(page);
  }

  #question(page) {
    const { text, compare } = page.words;
    const meters = page.site.meters.sort((a, b) => compare(a.name, b.name));
    const kinds = [...new Set(meters.map((meter) => KINDS[meter.kind]).filter(Boolean))];
    const option = ({ entity_id, name, area_id }) => {
      const { area } = placeOf(page.hass, area_id);
      return [entity_id, joined(name, !name.includes(area) && area)];
    };
    const fields = kinds.map((kind) => {
      const options = [["", text("choose")], [NONE, text("no_main")], ...meters.filter((meter) => KINDS[meter.kind] === kind).map(option)];
      const choose = (entityId) => {
        this.#main[kind] = entityId;
        page.update();
      };
      return field(text(`main_${kind}`), select(this.#main[kind] ?? "", options, choose));
    });
    const disabled = !meters.length || kinds.some((kind) => !this.#main[kind]);
    const add = h("button", { class: "button filled", disabled, onclick: () => page.attempt(() => this.#add(page)) }, text("add"));
    return dialog(page, text("energy_title"), [h("p", null, text(meters.length ? "energy_about" : "no_meters")), fields], add);
  }

  async #add({ hass }) {
    const main = Object.values(this.#main).filter((entityId) => entityId !== NONE);
    const sources = await callAction(hass, "add_to_energy", { role: "source", entity_id: main });
    const devices = await callAction(hass, "add_to_energy", { role: "device" });
    const refused = [...sources.not_added, ...devices.not_added.filter(({ entity_id }) => !main.includes(entity_id))];
    this.#result = { sources: sources.added.length, devices: devices.added.length, refused };
  }

  #outcome(page) {
    const { text } = page.words;
    const { sources, devices } = this.#result;
    const refused = this.#result.refused.filter(({ reason }) => reason !== "already_added");
    const had = this.#result.refused.length - refused.length;
    const content = [
      h("p", null, text("energy_added", { sources, devices }), had > 0 && ` ${text("energy_had", { count: had })}`),
      refused.length > 0 && [
        h("p", null, text("energy_refused")),
        h(
          "ul",
          null,
          refused.slice(0, LISTED).map(({ name, message }) => h("li", null, message.includes(name) ? message : `${name}: ${message}`)),
          refused.length > LISTED && h("li", null, text("and_more", { count: refused.length - LISTED })),
        ),
      ],
    ];
    return dialog(page, text("energy_title"), content, h("a", { class: "button filled", href: "/energy" }, text("open_energy")), "close");
  }
}
