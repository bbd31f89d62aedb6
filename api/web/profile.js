import { warningNotices } from "./answer.js";
import { Figure } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { bytes, duration, milliseconds, number, percent } from "./format.js";
import { Pager, meter, table } from "./table.js";

const HOT_ROWS = 10;
const SHOWN_STRETCHES = 3;

/** @param {number} share */
function finePercent(share) {
  return `${number(100 * share)}%`;
}

/** @param {Profile["span"]} stretch */
function stretchInUtc(stretch) {
  const [start, end] = [stretch.start_s, stretch.end_s].map((seconds) =>
    new Date(seconds * 1000).toISOString().slice(0, 16).replace("T", " "));
  return `${start} to ${end.slice(start.slice(0, 10) === end.slice(0, 10) ? 11 : 0)}`;
}

/** @param {Profile["span"][]} stretches */
function whenItOccurs(stretches) {
  const lines = stretches.map((stretch) => element("div", {}, stretchInUtc(stretch)));
  const rest = lines.splice(SHOWN_STRETCHES);
  return element("div", {}, ...lines, rest.length > 0 &&
    element("details", {}, element("summary", {}, `${number(rest.length)} more`), ...rest));
}

/** @param {ProfiledWorkload[]} hours */
function dailyCycleChart(hours) {
  /** @param {(hour: Workload) => number} share */
  const rates = (share) =>
    hours.map((hour) => (hour.seconds > 0 ? hour.requests_per_second * share(hour) : null));
  return new Figure("Reads and writes a second, by hour of the day").showBars(
    hours.map((_, hour) => `${hour}:00`), "Requests a second", [
      { label: "Reads", colour: "accent", values: rates((hour) => hour.read_share) },
      { label: "Writes", colour: "second", values: rates((hour) => 1 - hour.read_share) },
    ]);
}

/** @param {Profile["phases"]} phases */
function phaseTable(phases) {
  return table("Phases", [
    { heading: "Weight", cell: (phase) => meter(phase.weight_share) },
    { heading: "Clients", numeric: true, cell: (phase) => number(phase.clients) },
    { heading: "Reads", numeric: true, cell: (phase) => percent(phase.read_share) },
    { heading: "Object", numeric: true, cell: (phase) => bytes(phase.object_bytes) },
    { heading: "Requests/s", numeric: true, cell: (phase) => number(phase.requests_per_second) },
    { heading: "Errors", numeric: true, cell: (phase) => finePercent(phase.error_rate) },
    { heading: "Lasts", numeric: true, cell: (phase) => duration(phase.seconds) },
    { heading: "When, in UTC", cell: (phase) => whenItOccurs(phase.stretches) },
  ], phases);
}

/**
 * @param {string} noun
 * @param {{name: string, count: number}[]} items hottest first
 * @param {number} all the requests of which they have a share
 */
function hotCard(noun, items, all) {
  /** @param {typeof items} rows */
  const render = (rows) => table(`Hot ${noun}`, [
    { heading: "Name", cell: ({ name }) => element("span.name", {}, name) },
    { heading: "Requests", numeric: true, cell: ({ count }) => number(count) },
    { heading: "Share of traffic", numeric: true, cell: ({ count }) => finePercent(count / all) },
  ], rows);
  return items.length > 0 && card(`Hot ${noun}`, new Pager(noun, HOT_ROWS, render).show(items));
}

/** @param {Profile} profile */
export function profileView(profile) {
  const { workload, span } = profile;
  /** @param {{reads: number, writes: number}[]} some */
  const requestsOf = (some) => some.reduce((sum, { reads, writes }) => sum + reads + writes, 0);
  const requests = requestsOf(Object.values(profile.policies));
  return [
    ...warningNotices(profile.warnings),
    element("div.tiles", {},
      tile("Requests a second", number(workload.requests_per_second),
        `${stretchInUtc(span)} UTC`),
      tile("Clients", number(workload.clients), `${percent(workload.read_share)} reads`),
      tile("Mean object", bytes(workload.object_bytes)),
      tile("Response time", milliseconds(workload.response_seconds), "mean"),
      tile("Errors", finePercent(workload.error_rate), `of ${number(requests)} requests`),
      tile("Lines read", number(profile.lines), `${number(profile.unreadable_lines)} unreadable, ` +
        `${number(profile.subrequests)} subrequests, ${number(profile.other_requests)} others`)),
    card("Daily cycle, in UTC", dailyCycleChart(profile.hours)),
    card("Phases", phaseTable(profile.phases)),
    hotCard("objects", profile.hot_objects, requests),
    hotCard("partitions", profile.hot_partitions.map((hot) =>
      ({ name: `${hot.partition} of policy ${hot.policy}`, count: hot.reads + hot.writes })),
    requests),
    hotCard("disks", profile.hot_disks.map(({ name, reads, writes }) =>
      ({ name, count: reads + writes })), requestsOf(profile.hot_disks)),
    assumptions(profile.assumptions),
  ];
}
