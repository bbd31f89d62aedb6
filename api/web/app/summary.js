// What is wrong and where: in full on the overview, and as one line above the other views.
import { byId, element } from "../dom.js";
import { counted, sentence } from "../format.js";
import { link } from "./address.js";
import { patch } from "./patch.js";

/** Colour is never the only sign. */
const SEVERITIES = {
  ok: { tone: "good", label: "OK" },
  notice: { tone: "active", label: "Needs you" },
  warning: { tone: "warn", label: "Warning" },
  critical: { tone: "bad", label: "Critical" },
};

/**
 * Text in which `this` is a command.
 * @param {string} text
 */
export function withCommands(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

/** @param {Finding} finding */
function findingLinks({ kind, disk_search: search, ring }) {
  const sort = { saturated: "-load", hot_spot: "-load", full: "-fill" }[kind] || null;
  return element("span.links", {},
    search && link("Show the disks", "disks", { search, sort }),
    (ring !== null || kind === "saturated") && link("Go to the changes", "changes"));
}

/** @param {Severity} severity */
function severityPill(severity) {
  const { tone, label } = SEVERITIES[severity];
  return element(`span.pill.solid.${tone}`, {}, label);
}

/** @param {Finding} finding */
function findingLine(finding) {
  return element("li", { "data-key": `${finding.kind} ${finding.ring}` },
    severityPill(finding.severity),
    element("div", {},
      element("strong", {}, finding.message), " ",
      element("span", {}, ...withCommands(finding.advice)), " ", findingLinks(finding)));
}

/** @param {Summary} summary @param {string} view */
export function showSummary({ severity, headline, findings }, view) {
  const [first, ...others] = findings;
  const { tone, label } = SEVERITIES[severity];
  document.title = `${severity === "ok" ? "" : `${label} · `}${sentence(view)} · bacos`;
  if (view !== "overview") {
    const more = others.length > 0 ? `${counted(others.length, "more finding")}` : "Overview";
    return patch(byId("summary"), severity !== "ok" &&
      element(`p.strip.notice.${tone}`, {}, severityPill(severity),
        element("span", {}, headline), link(more, "overview")));
  }
  patch(byId("summary"),
    element(`section.headline.${tone}`, { "aria-label": "Summary" },
      severityPill(severity),
      element("h2", {}, headline),
      first && element("p", {}, ...withCommands(first.advice), " ", findingLinks(first))),
    others.length > 0 &&
      element("ul.findings.card", { "aria-label": "Other findings" }, ...others.map(findingLine)));
}
