// Describes elements, and brings real ones in line with a description. Text is never read as HTML.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "selected"]);

/** Describe an element. Children may be nested in arrays; null, undefined and false are left out. */
export function h(tag, attributes, ...children) {
  return { tag, attributes: attributes ?? {}, children: flatten(children) };
}

function flatten(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}

/** Elements are kept, so that an update takes no focus and closes no menu. One whose `key` changes is made anew. */
export function render(parent, ...children) {
  const wanted = flatten(children);
  wanted.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child.tag ? element(parent, old, child) : text(old, String(child));
    if (!old) parent.append(node);
    else if (node !== old) old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function text(old, data) {
  if (old?.nodeType !== Node.TEXT_NODE) return new Text(data);
  if (old.data !== data) old.data = data;
  return old;
}

function element(parent, old, described) {
  const { tag, attributes, children } = described;
  if (old?.described === described) return old;
  let node = old;
  if (old?.localName !== tag || old.described.attributes.key !== attributes.key) {
    node = tag === "svg" || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag) : document.createElement(tag);
    if (attributes.oncreated) queueMicrotask(() => attributes.oncreated(node));
  }
  const before = node.described?.attributes ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    if (attributes[name] !== before[name]) set(node, name, attributes[name]);
  }
  node.described = described;
  render(node, children);
  return node;
}

function set(node, name, value) {
  if (name.startsWith("on")) node[name] = value ?? null;
  else if (PROPERTIES.has(name)) {
    // Setting a field to what it has would disturb the typing of a date.
    if (node[name] !== value) node[name] = value ?? "";
  } else if (value == null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}
