// The words and colours for a disk's state and conditions.
import { element } from "../dom.js";
import { words } from "../format.js";

/** @type {Record<string, string>} the most pressing first */
const TONES = {
  safe_to_unplug: "good.solid", dead_disk: "bad.solid", unreachable_node: "bad.solid",
  slow_disk: "bad", full: "warn", hot_spot: "warn", saturated: "warn",
  evacuating: "active", draining: "active", joining: "active",
};

/** @param {string} name a word that the search takes too */
export function markPill(name) {
  return element(`span.pill.${TONES[name] || "warn"}`, {}, words(name));
}

/** @param {MarkCount[]} marks */
export function mostPressingFirst(marks) {
  const names = [...Object.keys(TONES), ...marks.map(({ name }) => name)];
  return [...marks].sort((one, other) => names.indexOf(one.name) - names.indexOf(other.name));
}

/** @param {Device} disk */
export function diskName(disk) {
  return `${disk.host}/${disk.device}`;
}

/** @param {Device} disk */
export function statePills({ state, conditions }) {
  const names = state === "active" ? conditions : [state, ...conditions];
  return names.length === 0
    ? element("span.muted", {}, "active")
    : element("span.pills", {}, ...names.map(markPill));
}
