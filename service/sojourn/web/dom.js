/** Builds elements. A string always becomes text and never markup, whoever wrote it. */

/** @typedef {Node | string | false | null | undefined} Child */

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/** @type {(tag: string, attributes?: Record<string, unknown>, ...children: Child[]) => any} */
export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

/** @type {typeof html} */
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(node: Element, attributes: Record<string, unknown>, children: Child[]) => Element} */
function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  fill(node, ...children);
  return node;
}

/** @type {(node: Element, ...children: Child[]) => void} */
export function fill(node, ...children) {
  node.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/** @type {WeakMap<Node, Node>} */
const originals = new WeakMap();

/**
 * Like `fill`, but a child that was built the same before stays in place, open or focused as the reader left it.
 * @type {(node: Element, ...children: Child[]) => void}
 */
export function update(node, ...children) {
  const wanted = /** @type {Node[]} */ (children.filter(Boolean));
  const unclaimed = new Set(node.childNodes);
  const next = wanted.map((child) => {
    const same = [...unclaimed].find((old) => originals.get(old)?.isEqualNode(child));
    if (same) unclaimed.delete(same);
    else originals.set(child, child.cloneNode(true));
    return same ?? child;
  });
  for (const old of unclaimed) old.remove();
  next.forEach((child, index) => {
    if (node.childNodes[index] !== child) node.insertBefore(child, node.childNodes[index] ?? null);
  });
}

/** @type {(headings: string[], rows: string[][]) => HTMLElement} */
export function table(headings, rows) {
  const row = (/** @type {string[]} */ [first, ...rest]) =>
    html("tr", {}, html("th", { scope: "row" }, first), ...rest.map((cell) => html("td", {}, cell)));
  const head = html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows.map(row)));
}
