/** @typedef {Node | string | null | false} Child */

/**
 * Builds an element. Strings become text nodes, so no name or note is ever read as markup.
 * @param {string} selector a tag and its classes, such as "p.muted"
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of children) if (child) made.append(child);
  return made;
}

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Replaces the children, and keeps the keyboard's focus on the control with the same data-key.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = focused && parent.contains(focused) && focused.getAttribute("data-key");
  parent.replaceChildren(...element("div", {}, ...children).childNodes);
  const successor = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
}

/**
 * @param {string} label
 * @param {(event: MouseEvent) => unknown} onPress
 * @param {{key?: string, primary?: boolean}} options
 */
export function button(label, onPress, { key = label, primary = false } = {}) {
  const selector = primary ? "button.primary" : "button";
  const made = element(selector, { type: "button", "data-key": key }, label);
  made.onclick = onPress;
  return made;
}

/**
 * @param {string} text
 * @param {"plain" | "good" | "warn" | "bad" | "active"} tone
 */
export function pill(text, tone = "plain") {
  return element(`span.pill.${tone}`, {}, text);
}

/**
 * @param {string} label
 * @param {string} value
 * @param {Child} note
 */
export function tile(label, value, note = null) {
  return element("div.tile", {},
    element("div.muted", {}, label),
    element("div.figure", {}, value),
    element("div.muted", {}, note));
}

/**
 * @param {string} heading
 * @param {Child[]} children
 */
export function card(heading, ...children) {
  return element("section.card", {}, element("h2", {}, heading), ...children);
}

/** @param {string} text what an answer takes for granted */
export function assumptions(text) {
  return element("p.muted.assumptions", {}, element("strong", {}, "Assumptions: "), text);
}

/** @param {string} text */
export function empty(text) {
  return element("p.empty", {}, text);
}

/**
 * Calls `render` only when its arguments differ from the last call's, so that a refresh leaves
 * selections and open tooltips alone.
 * @template {unknown[]} Values
 * @param {(...values: Values) => void} render
 * @returns {(...values: Values) => void}
 */
export function onChange(render) {
  let shown = "";
  return (...values) => {
    const wanted = JSON.stringify(values);
    if (wanted !== shown) render(...values);
    shown = wanted;
  };
}
