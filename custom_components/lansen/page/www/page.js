// The element that Home Assistant shows at /lansen. It holds what the views share, and lays them out.

import { Attention } from "./attention.js";
import { ADD_PAGE, fire } from "./controls.js";
import { Devices } from "./devices.js";
import { errorLine } from "./dialog.js";
import { h, render } from "./dom.js";
import { EnergyDialog } from "./energy.js";
import { ExportDialog } from "./export.js";
import { icon } from "./icons.js";
import { Meters } from "./meters.js";
import { Period } from "./period.js";
import { Rooms } from "./rooms.js";
import { Site } from "./site.js";
import { Words } from "./words.js";

const STYLES = new URL("page.css", import.meta.url).href;
const TICK = 1000; // states and ages are shown this often, since a large site changes all the time

class LansenPage extends HTMLElement {
  search = "";
  error = null; // of what the user last asked for
  #tabs = { meters: new Meters(), rooms: new Rooms(), devices: new Devices() };
  #attention = new Attention();
  #tab = null;
  #dialog = null;
  #isBusy = false;
  #isStyled = false;
  #locale;
  #frame;
  #timer;

  constructor() {
    super();
    this.attachShadow({ mode: "open" });
    this.site = new Site(this.update);
  }

  connectedCallback() {
    this.#timer = setInterval(this.update, TICK);
    this.#draw();
  }

  disconnectedCallback() {
    clearInterval(this.#timer);
    this.site.stop();
    this.open(null);
    this.#locale = null;
  }

  /** Draw with the next frame. A hidden tab has none, and so fetches no figures. */
  update = () => {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  };

  open(dialog) {
    this.#dialog?.closed?.(this);
    this.#dialog = dialog;
    [this.#isBusy, this.error] = [false, null];
    dialog?.opened?.(this);
    this.update();
  }

  /** Do one thing at a time for the user, and show why if it fails. */
  async attempt(work) {
    if (this.#isBusy) return;
    [this.#isBusy, this.error] = [true, null];
    this.update();
    try {
      await work();
    } catch (error) {
      this.error = error;
    }
    this.#isBusy = false;
    this.update();
  }

  #draw() {
    const { hass } = this;
    if (!hass || !this.isConnected) return;
    if (this.#locale !== hass.locale) {
      this.#locale = hass.locale;
      this.words = new Words(hass.locale, hass.config.time_zone);
      this.period ??= new Period(hass.config.time_zone);
      this.site.start(hass.connection, hass.locale.language);
    }
    const onload = () => {
      this.#isStyled = true;
      this.update();
    };
    render(
      this.shadowRoot,
      h("link", { rel: "stylesheet", href: STYLES, onload }),
      this.#isStyled && h("div", { class: "page", "aria-busy": String(this.#isBusy) }, this.#toolbar(), h("main", null, this.#content())),
      this.#dialog?.view(this),
    );
    this.shadowRoot.querySelector("dialog:not([open])")?.showModal();
  }

  #toolbar() {
    const { text } = this.words;
    const hasMenu = this.narrow || this.hass.dockedSidebar === "always_hidden";
    const action = (tag, name, key, more) => h(tag, { class: "button", title: text(key), "aria-label": text(key), ...more }, icon(name), h("span", null, text(key)));
    return h(
      "header",
      null,
      hasMenu && h("button", { class: "round", "aria-label": text("menu"), onclick: () => fire(this, "hass-toggle-menu") }, icon("menu")),
      h("h1", null, "Lansen"),
      action("a", "import_file", "import", { href: ADD_PAGE }),
      action("button", "export_file", "export", { onclick: () => this.open(new ExportDialog()) }),
      action("button", "energy", "energy_dashboard", { onclick: () => this.open(new EnergyDialog()) }),
    );
  }

  #content() {
    const { site, words } = this;
    if (site.error != null) return errorLine(this, site.error);
    if (!site.isLoaded) return h("p", { class: "empty" }, words.text("loading"));
    const counts = { meters: site.meters.length, rooms: site.rooms.length, devices: site.devices.size };
    const chosen = this.#tab ?? Object.keys(counts).find((name) => counts[name]) ?? "devices";
    const tabs = Object.keys(counts).map((name) => {
      const onclick = () => {
        [this.#tab, this.error] = [name, null];
        this.update();
      };
      const count = h("span", { class: "count" }, words.number(counts[name]));
      return h("button", { role: "tab", "aria-selected": String(name === chosen), onclick }, words.text(name), count);
    });
    const oninput = (event) => {
      this.search = event.target.value;
      this.update();
    };
    const search = h("input", { type: "search", placeholder: words.text("search"), "aria-label": words.text("search"), oninput });
    const { controls, error, table } = this.#tabs[chosen].view(this);
    return [
      this.#attention.view(this),
      h(
        "section",
        { class: "card" },
        h("div", { role: "tablist" }, tabs),
        h("div", { class: "controls" }, h("label", { class: "search" }, icon("search"), search), controls),
        h("div", null, errorLine(this, (this.#dialog ? null : this.error) ?? error)),
        h("div", { role: "tabpanel" }, table),
      ),
    ];
  }
}

// After an update of the integration, a tab that was open gets the module a second time.
if (!customElements.get("lansen-page")) customElements.define("lansen-page", LansenPage);
