// The fields of a flow's step, from the schema that Home Assistant sends, and the answers that they hold.

import { field, select } from "./controls.js";
import { h } from "./dom.js";

const inputOf = (type, attributes) => h("input", { type, autocomplete: "off", ...attributes });

// For each selector that a device's options use: its control, and the answer in that. An empty one gives none.
const SELECTORS = {
  number: {
    control: ({ min, max, step }, attributes) => inputOf("number", { min, max, step, ...attributes }),
    answer: (input) => (input.value ? input.valueAsNumber : undefined),
  },
  text: {
    control: (_, attributes) => inputOf("text", attributes),
    answer: (input) => input.value || undefined,
  },
  datetime: {
    control: (_, attributes) => inputOf("datetime-local", { ...attributes, value: attributes.value?.slice(0, 16) }),
    answer: (input) => (input.value ? `${input.value.replace("T", " ")}:00` : undefined),
  },
  boolean: {
    control: (_, { name, value }) => inputOf("checkbox", { name, checked: Boolean(value) }),
    answer: (input) => input.checked,
  },
  select: {
    control({ options, translation_key }, { value, ...attributes }, text) {
      const labelled = options.map((each) => [each.value ?? each, each.label ?? text(`selector.${translation_key}.options.${each}`) ?? each]);
      return select(value ?? "", attributes.required ? labelled : [["", ""], ...labelled], () => {}, attributes);
    },
    answer: (input) => input.value || undefined,
  },
};

/** `text(key)` gives a translation, `path` begins the keys of these fields, and `error(name)` shows a refusal. */
export function formFields(schema, path, text, error) {
  return schema.map(({ name, required, selector, description, default: usual, schema: inner, expanded }) => {
    if (inner) {
      const section = `${path}.sections.${name}`;
      const fields = h("div", null, formFields(inner, section, text, error));
      return [h("details", { open: expanded }, h("summary", null, text(`${section}.name`)), fields), error(name)];
    }
    const [[kind, config]] = Object.entries(selector);
    // The browser cannot point at a field that is folded away.
    const oninvalid = (event) => event.target.closest("details")?.setAttribute("open", "");
    const control = SELECTORS[kind].control(config, { name, required, oninvalid, value: description?.suggested_value ?? usual }, text);
    const label = `${text(`${path}.data.${name}`) ?? name}${config.unit_of_measurement ? ` (${config.unit_of_measurement})` : ""}`;
    const labelled = kind === "boolean" ? h("label", { class: "check" }, control, label) : field(label, control);
    return h("div", null, labelled, h("p", { class: "second" }, text(`${path}.data_description.${name}`)), error(name));
  });
}

export function answersOf(form, schema) {
  const answer = ({ name, selector, schema: inner }) =>
    inner ? answersOf(form, inner) : SELECTORS[Object.keys(selector)[0]].answer(form.elements.namedItem(name));
  return Object.fromEntries(schema.map((each) => [each.name, answer(each)]));
}
