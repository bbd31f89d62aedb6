import { Figure } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { bytes, dateAndTime, duration, milliseconds, number, percent } from "./format.js";
import { Pager, meter, table } from "./table.js";

const HOT_ROWS = 10;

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
    { heading: "Lasts", numeric: true, cell: (phase) => duration(phase.seconds) },
    { heading: "Times", numeric: true, cell: (phase) => number(phase.stretches.length) },
  ], phases);
}

/**
 * @param {string} noun
 * @param {{name: string, count: number}[]} items hottest first
 */
function hotCard(noun, items) {
  /** @param {typeof items} rows */
  const render = (rows) => table(`Hot ${noun}`, [
    { heading: "Name", cell: ({ name }) => element("span.name", {}, name) },
    { heading: "Requests", numeric: true, cell: ({ count }) => number(count) },
    { heading: "Of the hottest", cell: ({ count }) => meter(count / items[0].count) },
  ], rows);
  return items.length > 0 && card(`Hot ${noun}`, new Pager(noun, HOT_ROWS, render).show(items));
}

/** @param {Profile} profile */
export function profileView(profile) {
  const { workload, span } = profile;
  return [
    element("div.tiles", {},
      tile("Requests a second", number(workload.requests_per_second),
        `${dateAndTime(span.start_s)} to ${dateAndTime(span.end_s)}`),
      tile("Clients", number(workload.clients), `${percent(workload.read_share)} reads`),
      tile("Mean object", bytes(workload.object_bytes)),
      tile("Response time", milliseconds(workload.response_seconds), "mean"),
      tile("Lines", number(profile.lines), `${number(profile.unreadable_lines)} unreadable`)),
    card("Daily cycle, in UTC", dailyCycleChart(profile.hours)),
    card("Phases", phaseTable(profile.phases)),
    hotCard("objects", profile.hot_objects),
    hotCard("partitions", profile.hot_partitions.map((hot) =>
      ({ name: `${hot.partition} of policy ${hot.policy}`, count: hot.reads + hot.writes }))),
    hotCard("disks", profile.hot_disks.map(({ name, reads, writes }) =>
      ({ name, count: reads + writes }))),
    assumptions(profile.assumptions),
  ];
}
