// The dialog that takes a device's options flow, and so its meters' forms, from step to step.
//
// Home Assistant opens that flow only from its list of all entries, which a large site cannot wait for.

import { dialog } from "./dialog.js";
import { h } from "./dom.js";
import { answersOf, formFields } from "./form.js";
import { icon } from "./icons.js";
import { markdown } from "./markdown.js";

const FLOWS = "config/config_entries/options/flow";

export function optionsButton(page, label, device) {
  const onclick = () => page.open(new OptionsDialog(device));
  return h("button", { class: "round", title: label, "aria-label": label, onclick }, icon("settings"));
}

class OptionsDialog {
  #texts = {};
  #step = null;
  #steps = 0;
  #isClosed = false;

  constructor(device) {
    this.device = device;
  }

  opened(page) {
    page.attempt(async () => {
      const { hass } = page;
      for (const category of ["options", "selector"]) {
        const request = { type: "frontend/get_translations", language: hass.locale.language, category, integration: "lansen" };
        Object.assign(this.#texts, (await hass.callWS(request)).resources);
      }
      await this.#send(page, FLOWS, { handler: this.device.entry_id });
    });
  }

  /** End a flow that the user has left. */
  closed({ hass }) {
    this.#isClosed = true;
    if (this.#step?.type === "form") hass.callApi("DELETE", `${FLOWS}/${this.#step.flow_id}`).catch(() => {});
  }

  view(page) {
    const step = this.#step;
    // A counter's meters come one after the other, so each step says whose it is.
    const meter = step?.step_id === "meter" && this.device.meters.find(({ input }) => input === step.description_placeholders.input);
    const { name } = meter || this.device;
    if (!step) return dialog(page, name, page.error == null && page.words.text("loading"));
    const text = (key) =>
      this.#texts[`component.lansen.${key}`]?.replace(/\{(\w+)\}/g, (_, each) => step.description_placeholders?.[each] ?? "");
    if (step.type !== "form") return dialog(page, name, markdown(text(`options.abort.${step.reason}`)), null, "close");

    const path = `options.step.${step.step_id}`;
    const schema = step.data_schema ?? [];
    const onsubmit = (event) => {
      event.preventDefault();
      const answers = answersOf(event.target, schema);
      page.attempt(() => this.#send(page, `${FLOWS}/${step.flow_id}`, answers));
    };
    const error = (field) =>
      step.errors?.[field] && h("div", { class: "alert", role: "alert" }, markdown(text(`options.error.${step.errors[field]}`)));
    const oncreated = (node) => (node.querySelector(".alert") ?? node.firstChild).scrollIntoView({ block: "center" });
    const form = h(
      "form",
      { id: "options", key: this.#steps, onsubmit, oncreated },
      h("h3", null, text(`${path}.title`)),
      markdown(text(`${path}.description`)),
      error("base"),
      formFields(schema, path, text, error),
    );
    const label = page.words.text(step.last_step === false ? "next" : "save");
    return dialog(page, name, form, h("button", { class: "button filled", form: "options" }, label));
  }

  async #send(page, path, body) {
    try {
      this.#step = await page.hass.callApi("POST", path, body);
    } catch (error) {
      throw new Error(error.body?.message ?? Object.values(error.body?.errors ?? {}).join(" "));
    }
    this.#steps += 1;
    if (this.#isClosed) this.closed(page);
    else if (this.#step.type === "create_entry") page.open(null);
  }
}
