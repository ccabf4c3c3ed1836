// Buttons, links and fields that several views share.

import { h } from "./dom.js";
import { icon } from "./icons.js";

export const NOTHING = "—";
export const devicePage = (device) => `/config/devices/device/${device.device_id}`;
export const entryPage = (entryId) => `/config/integrations/integration/lansen#config_entry=${entryId}`;
export const ADD_PAGE = "/config/integrations/dashboard/add?domain=lansen";

export function fire(element, type, detail) {
  element.dispatchEvent(new CustomEvent(type, { bubbles: true, composed: true, detail }));
}

/** Text that opens Home Assistant's own dialog of an entity. */
export function entityButton(entityId, ...content) {
  const onclick = (event) => fire(event.currentTarget, "hass-more-info", { entityId });
  return h("button", { class: "plain", onclick }, content);
}

export function iconLink(name, label, href) {
  return h("a", { class: "round", href, title: label, "aria-label": label }, icon(name));
}

export function field(label, control, className = "") {
  return h("label", { class: `field ${className}` }, h("span", null, label), control);
}

/** `options` are pairs of a value and its text. */
export function select(value, options, choose, attributes) {
  return h(
    "select",
    { onchange: (event) => choose(event.target.value), ...attributes },
    options.map(([each, label]) => h("option", { value: each, selected: each === value }, label)),
  );
}

/** A main text with a smaller one below it. */
export function twoLines(first, ...second) {
  return [h("div", { class: "first" }, first), h("div", { class: "second" }, second)];
}

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function download(url) {
  const link = Object.assign(document.createElement("a"), { href: url, download: "", target: "_blank" });
  document.body.append(link);
  link.click();
  link.remove();
}
