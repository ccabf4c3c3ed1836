// The dialog that downloads the site file.

import { download } from "./controls.js";
import { dialog } from "./dialog.js";
import { h } from "./dom.js";

export class ExportDialog {
  #withKeys = false;

  view(page) {
    const { text } = page.words;
    const onchange = (event) => (this.#withKeys = event.target.checked);
    const onclick = () =>
      page.attempt(async () => {
        download((await page.hass.callWS({ type: "lansen/page/export", with_keys: this.#withKeys })).url);
        page.open(null);
      });
    const content = [
      h("p", null, text("export_about")),
      h("label", { class: "check" }, h("input", { type: "checkbox", onchange }), text("with_keys")),
      h("p", { class: "second" }, text("keys_about")),
    ];
    return dialog(page, text("export_title"), content, h("button", { class: "button filled", onclick }, text("export")));
  }
}
