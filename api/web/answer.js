// What the views of all answers begin with.
import { element } from "./dom.js";
import { duration, number, percent, sentence } from "./format.js";

/** @param {string[] | undefined} warnings */
export function warningNotices(warnings = []) {
  return warnings.map((warning) =>
    element("p.notice.warn.name", {}, element("strong", {}, "Warning: "), warning));
}

/** @param {string | undefined} text the answer in a sentence or two */
export function answerLead(text) {
  return Boolean(text) && element("p.notice.name", {}, sentence(text || ""));
}

/** @param {ModelWorkload} workload */
export function loadText({ clients, read_share: reads, offered_requests_per_second: rate }) {
  const load = rate ? `${number(rate)} requests/s` : `${number(clients)} clients`;
  return `${load}, ${percent(reads)} reads`;
}

/** @param {number} hours */
export function downtime(hours) {
  return 3600 * hours < 0.01 ? "under 0.01 s" : duration(3600 * hours);
}
