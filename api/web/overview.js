import { fieldValue } from "./actions.js";
import { Figure } from "./charts.js";
import { byId, element, empty, fill, onChange, pill, tile } from "./dom.js";
import { bytes, dateAndTime, milliseconds, number, percent, sentence, words } from "./format.js";
import { table } from "./table.js";

const ALERTS_SHOWN = 5;
const workloadFigure = new Figure("The workload over time; the summary has its present figures");

/** @param {Status} status */
export function showSummary(status) {
  const { workload, totals } = status;
  fill(byId("daemon"),
    element("span.muted", {}, status.daemon),
    status.leader === null && pill("no leader", "bad"),
    status.leader !== null && !status.is_leader && pill(`follows ${status.leader}`, "warn"),
    pill(`${status.mode} mode`),
    pill(`${number(status.reachable_nodes)} of ${number(status.nodes)} nodes answer`,
      status.reachable_nodes === status.nodes ? "good" : "bad"),
    !status.telemetry_fresh && pill("no telemetry", "warn"));
  fill(byId("summary"),
    tile("Requests a second", number(workload.requests_per_second),
      `${number(workload.error_rate * 100)}% errors`),
    tile("Response time", milliseconds(workload.response_seconds), "mean"),
    tile("Clients", number(workload.clients), `${percent(workload.read_share)} reads`),
    tile("Disks", number(totals.disks), bytes(totals.capacity_bytes)),
    tile("Busiest disk", percent(totals.max_utilisation), "of its IOPS"),
    tile("Fullest disk", percent(totals.max_fill), `the limit is ${percent(status.fill_limit)}`));
}

export const showAlerts = onChange(
  /** @param {Status["alerts"]} alerts @param {number} count */
  (alerts, count) => fill(byId("alerts"),
    ...alerts.slice(0, ALERTS_SHOWN).map(({ kind, message }) =>
      element("p.notice.warn", {}, element("strong", {}, `${sentence(words(kind))}: `), message)),
    count > ALERTS_SHOWN &&
      element("p.notice.warn", {}, `${number(count - ALERTS_SHOWN)} more: see 'bacos alerts'.`)));

/** @param {{ended_at: number, workload: Workload}[]} points */
export function showWorkload(points) {
  if (points.length === 0) return fill(byId("workload"), empty("No requests in this period."));
  if (!workloadFigure.node.isConnected) fill(byId("workload"), workloadFigure.node);
  /** @param {string} label @param {string} colour @param {keyof Workload} key */
  const line = (label, colour, key, scale = 1) =>
    ({ label, colour, values: points.map(({ workload }) => workload[key] * scale) });
  const times = points.map((point) => point.ended_at);
  workloadFigure.showLines(times, fieldValue("workload-measures") === "speed"
    ? [line("Requests a second", "accent", "requests_per_second"),
      line("Response, ms", "second", "response_seconds", 1000)]
    : [line("Clients", "accent", "clients"), line("Reads, %", "second", "read_share", 100)]);
}

export const showHistory = onChange(
  /** @param {HistoryEntry[]} entries */
  (entries) => fill(byId("history"), entries.length === 0
    ? empty("Nothing has happened yet.")
    : table("History", [
      { heading: "When", cell: ({ at }) => element("time", {}, dateAndTime(at)) },
      { heading: "Who", cell: ({ actor }) => actor },
      { heading: "What", cell: ({ action }) => words(action) },
      { heading: "Policy", cell: ({ policy }) => number(policy) },
      { heading: "Why", cell: ({ reason }) => reason },
    ], entries)));
