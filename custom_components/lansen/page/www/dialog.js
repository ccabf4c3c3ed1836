// The frame that the page's dialogs share.

import { h } from "./dom.js";

/** `main` is the main button, if there is one. */
export function dialog(page, title, content, main, closeText = "cancel") {
  const close = h("button", { class: "button", type: "button", onclick: () => page.open(null) }, page.words.text(closeText));
  return h(
    "dialog",
    { "aria-label": title, onclose: () => page.open(null) },
    h("h2", null, title),
    h("div", { class: "content" }, content, errorLine(page, page.error)),
    h("footer", null, close, main),
  );
}

/** The frontend tells of a lost connection with a number, and not with a message. */
export function errorLine({ words }, error) {
  return error != null && h("p", { class: "alert", role: "alert" }, error.message || words.text("no_connection"));
}
