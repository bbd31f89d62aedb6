// Brings a part of the page up to date in place, so that a refresh disturbs neither focus nor
// selection nor scrolling.
import { byId, element } from "../dom.js";

/** @type {WeakMap<Node, Node>} */
const keptBySlot = new WeakMap();
/** @type {WeakSet<Node>} */
const keptNodes = new WeakSet();

/**
 * Stands for a node that draws itself, such as a chart. `patch` puts it in place and leaves it be.
 * @param {Node} node
 */
export function kept(node) {
  const slot = element("template");
  keptBySlot.set(slot, node);
  keptNodes.add(node);
  return slot;
}

/**
 * Makes the parent's children look like these. An element is reused if it has the same data-key,
 * or else the same tag and first class. Of event handlers, only `onclick` is carried over.
 * @param {Element} parent
 * @param {import("../dom.js").Child[]} children
 */
export function patch(parent, ...children) {
  patchChildren(parent, element("div", {}, ...children));
}

/** @param {string} id of an input, a select or a textarea */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {Node} node */
function identity(node) {
  if (!(node instanceof HTMLElement)) return node.nodeName;
  return `${node.nodeName} ${node.dataset.key || node.classList[0]}`;
}

/** @param {Node} parent @param {Node} model */
function patchChildren(parent, model) {
  const spare = [...parent.childNodes].filter((node) => !keptNodes.has(node));
  const wanted = [...model.childNodes].map((fresh) => {
    const standing = keptBySlot.get(fresh);
    if (standing) return standing;
    const at = spare.findIndex((node) => identity(node) === identity(fresh));
    const node = at < 0 ? fresh.cloneNode() : spare.splice(at, 1)[0];
    patchNode(node, fresh);
    return node;
  });
  for (const node of [...parent.childNodes]) if (!wanted.includes(node)) node.remove();
  arrange(parent, wanted);
}

/**
 * A node that is moved loses focus and selection, so the others are moved around it.
 * @param {Node} parent
 * @param {Node[]} wanted
 */
function arrange(parent, wanted) {
  const selection = getSelection();
  const inUse = selection && !selection.isCollapsed ? selection.anchorNode : document.activeElement;
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next || (node.parentNode === parent && node.contains(inUse))) {
      next = node.nextSibling;
    } else {
      parent.insertBefore(node, next);
    }
  }
}

/** @param {Node} node @param {Node} model */
function patchNode(node, model) {
  if (node instanceof Text && model instanceof Text) return patchText(node, model.data);
  if (!(node instanceof HTMLElement && model instanceof HTMLElement)) return;
  for (const name of new Set([...node.getAttributeNames(), ...model.getAttributeNames()])) {
    const value = model.getAttribute(name);
    if (name === "open" || node.getAttribute(name) === value) continue;
    if (value === null) node.removeAttribute(name);
    else if (name === "style") node.style.cssText = value; // the attribute is against the policy
    else node.setAttribute(name, value);
  }
  if (node instanceof HTMLInputElement) node.checked = model.hasAttribute("checked");
  node.onclick = model.onclick;
  patchChildren(node, model);
}

/**
 * Replaces only the letters that differ, which keeps a selection of the others.
 * @param {Text} node
 * @param {string} text
 */
function patchText(node, text) {
  const old = node.data;
  if (old === text) return;
  const shorter = Math.min(old.length, text.length);
  let head = 0;
  let tail = 0;
  while (head < shorter && old[head] === text[head]) ++head;
  while (head + tail < shorter && old[old.length - 1 - tail] === text[text.length - 1 - tail]) {
    ++tail;
  }
  node.replaceData(head, old.length - head - tail, text.slice(head, text.length - tail));
}
