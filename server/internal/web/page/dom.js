// Builds elements. A string only ever becomes a text node, so no name can become markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => void)>} Attributes */

/**
 * @param {Element} element
 * @param {Attributes} attributes A function listens for the event of its name.
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => any} */
export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => any} */
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Replaces an element's children, unless they are the same: that would lose the focus
 * and the selection, and have a screen reader repeat itself.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  const nodes = children.filter(Boolean).map((child) => (typeof child === "string" ? new Text(child) : child));
  const old = element.childNodes;
  if (nodes.length !== old.length || nodes.some((node, i) => !node.isEqualNode(old[i]))) element.replaceChildren(...nodes);
}

/** A user's text, whose direction cannot disturb its neighbours. @param {string} text */
export const name = (text) => html("bdi", {}, text);

/** @param {{word: string, tone: string}} state */
export const pill = ({ word, tone }) => html("span", { class: `pill ${tone}` }, word);

/** @param {string} label @param {HTMLElement} control @param {string} [hint] */
export const field = (label, control, hint) =>
  html("label", { class: "field" }, html("span", {}, label), control, hint && html("small", {}, hint));

/** @param {[string, string, string?][]} figures Each is a name, a value and a remark. */
export const figures = (figures) =>
  figures.map(([title, value, remark]) =>
    html("div", {}, html("dt", {}, title), html("dd", {}, value), remark && html("dd", { class: "remark" }, remark)),
  );

/**
 * Starts a view, and returns its heading.
 * @param {HTMLElement} view
 * @param {string} title
 */
export function begin(view, title) {
  const heading = html("h1", { tabindex: -1 }, name(title));
  const back = location.hash.length > 2 && html("a", { class: "back", href: "#/" }, "← All work");
  view.replaceChildren(...[back, heading].filter(Boolean));
  document.title = `${title} · tailopt`;
  heading.focus({ preventScroll: true });
  return heading;
}
