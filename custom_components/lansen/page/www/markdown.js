// The little Markdown that the integration's forms use: paragraphs, lists and bold. All else stays text.

import { h } from "./dom.js";

function inline(line) {
  const parts = [""];
  for (const [token, escaped] of line.matchAll(/\\([!-/:-@[-`{-~])|\*\*|./gs)) {
    if (token === "**") parts.push("");
    else parts[parts.length - 1] += escaped ?? token;
  }
  return parts.map((part, index) => (index % 2 ? h("strong", null, part) : part));
}

export function markdown(text = "") {
  return text
    .split("\n\n")
    .filter((block) => block.trim())
    .map((block) => {
      const [before, ...items] = `\n${block}`.split("\n- ");
      return [before !== "" && h("p", null, inline(before)), items.length > 0 && h("ul", null, items.map((item) => h("li", null, inline(item))))];
    });
}
