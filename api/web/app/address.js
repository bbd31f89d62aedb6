// Each view, with its search, order and page, has an address such as #/disks?search=dead_disk.
import { element } from "../dom.js";

/** @typedef {Record<string, string | number | null>} Settings */

export function currentAddress() {
  const [, view = "", query = ""] = location.hash.match(/^#\/?([^?]*)\??(.*)$/) || [];
  return { view, settings: new URLSearchParams(query) };
}

/**
 * Leaves out what is empty.
 * @param {Settings} settings
 */
export function queryOf(settings) {
  const given = Object.entries(settings).filter(([, value]) => value);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length > 0 ? `?${query}` : "";
}

/** @param {string} view @param {Settings} settings */
export function addressOf(view, settings = {}) {
  return `#/${view}${queryOf(settings)}`;
}

/** @param {string} text @param {string} view @param {Settings} settings */
export function link(text, view, settings = {}) {
  return element("a", { href: addressOf(view, settings) }, text);
}

/**
 * Changes some settings of the present view, without filling the browser's history.
 * @param {Settings} changes
 */
export function adjust(changes) {
  const { view, settings } = currentAddress();
  history.replaceState(null, "", addressOf(view, { ...Object.fromEntries(settings), ...changes }));
  dispatchEvent(new Event("hashchange"));
}
