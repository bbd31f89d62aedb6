import { Figure } from "../charts.js";
import { byId, element, empty, onChange, tile } from "../dom.js";
import { bytes, errorPercent, milliseconds, number, percent } from "../format.js";
import { meter } from "../table.js";
import { adjust, link } from "./address.js";
import { call } from "./client.js";
import { DiskMap } from "./disk_map.js";
import { field, kept, patch } from "./patch.js";
import { ringTitle, ringsOf } from "./ring_card.js";

/** @type {Record<string, [string, keyof Workload, number][]>} label, key and scale of each line */
const MEASURES = {
  speed: [["Requests a second", "requests_per_second", 1],
    ["Response, ms", "response_seconds", 1e3]],
  errors: [["Requests a second", "requests_per_second", 1], ["Errors, %", "error_rate", 100]],
  mix: [["Clients", "clients", 1], ["Reads, %", "read_share", 100]],
};

/** @typedef {{ended_at: number, workload: Workload}} WorkloadPoint */

export class OverviewView {
  constructor() {
    this.map = new DiskMap(byId("overview-map"));
    this.figure = new Figure("The workload over time; the tiles above have its present figures");
    this.showWorkload = onChange(this.showWorkload.bind(this));
    for (const id of ["workload-range", "workload-measures"]) {
      byId(id).addEventListener("input", () => adjust({}));
    }
  }

  load() {
    return Promise.all([call("map"), call(`workload?seconds=${field("workload-range").value}`)]);
  }

  /** @param {[DiskMapDocument, {history: WorkloadPoint[]}]} loaded @param {Session} session */
  show([map, { history }], { status }) {
    patch(byId("figures"), ...figureTiles(status, map.marks));
    patch(byId("under-way"), ...ringsOf(status).map(rolloutLine));
    patch(byId("daemon"), daemonSentence(status));
    this.map.show(map);
    this.showWorkload(history, field("workload-measures").value);
  }

  /** @param {WorkloadPoint[]} points @param {string} measures */
  showWorkload(points, measures) {
    if (points.length === 0) return patch(byId("workload"), empty("No requests in this period."));
    patch(byId("workload"), kept(this.figure.node));
    const [first, second] = MEASURES[measures].map(([label, key, scale], index) => ({
      label,
      colour: index === 0 ? "accent" : "second",
      values: points.map(({ workload }) => workload[key] * scale),
    }));
    this.figure.showLines(points.map((point) => point.ended_at), [first, second]);
  }
}

/** @param {Status} status @param {MarkCount[]} marks */
function figureTiles(status, marks) {
  const { workload, totals } = status;
  /**
   * A tile has the colour of the finding that is about it.
   * @param {HTMLElement} made @param {string[]} kinds
   */
  const judged = (made, ...kinds) => {
    const finding = status.summary.findings.find(({ kind }) => kinds.includes(kind));
    if (finding) made.classList.add(finding.severity === "critical" ? "bad" : "warn");
    return made;
  };
  /** @param {string[]} names */
  const marked = (...names) =>
    marks.reduce((sum, { name, disks }) => sum + (names.includes(name) ? disks : 0), 0);
  /** @param {string} label @param {string} value @param {string} note */
  const traffic = (label, value, note) =>
    (status.telemetry_fresh ? tile(label, value, note) : tile(label, "–", "not reported"));
  return [
    traffic("Requests a second", number(workload.requests_per_second),
      `${percent(workload.read_share)} reads`),
    judged(traffic("Errors", errorPercent(workload.error_rate), "of the requests"), "errors"),
    judged(traffic("Response time", milliseconds(workload.response_seconds), "on average"),
      "response_time"),
    judged(tile("Disks down", number(marked("dead_disk", "unreachable_node")),
      `of ${number(totals.disks)}`), "unreachable_node", "dead_disk"),
    judged(totals.max_utilisation === null ? tile("Disks saturated", "–", "no load is reported")
      : tile("Disks saturated", number(marked("saturated", "hot_spot")),
        `the busiest is at ${percent(totals.max_utilisation)}`), "saturated", "hot_spot"),
    judged(tile("Fullest disk", percent(totals.max_fill),
      `${bytes(totals.used_bytes)} of ${bytes(totals.capacity_bytes)} in all`), "full"),
  ];
}

/** @param {Ring} ring */
function rolloutLine(ring) {
  return ring.rollout !== null && element("section.card.progress", { "data-key": ring.ring },
    link(`Rollout ${ring.rollout}`, "changes"),
    element("span.muted", {}, ringTitle(ring)),
    meter(ring.progress));
}

/** @param {Status} status */
function daemonSentence({ daemon, version, leader, is_leader: leads, mode, deployment }) {
  const role = leads ? "leads"
    : leader ? `only shows the cluster. To make changes, open the page of ${leader}`
      : "knows no leader";
  const balancing = mode === "auto" ? "It starts balancing rollouts by itself."
    : "It balances only when a proposal is approved.";
  const way = { observe: "It only observes, and changes nothing.",
    git: `${balancing} Your own tool deploys each step.` }[deployment] || balancing;
  return `The daemon ${daemon} (bacos ${version}) ${role}. ${way}`;
}
