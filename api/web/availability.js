import { downtime, warningNotices } from "./answer.js";
import { Figure } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { table } from "./table.js";

/** @param {Availability["times"]} times */
function timesTable(times) {
  /** @param {number} count */
  const hours = (count) => `${count.toLocaleString("en", { maximumFractionDigits: 6 })} h`;
  return table("Times that were used", [
    { heading: "Part", cell: ({ part }) => part },
    { heading: "Mean time to failure", numeric: true, cell: (row) => hours(row.mttf_hours) },
    { heading: "Mean time to repair", numeric: true, cell: (row) => hours(row.mttr_hours) },
  ], times);
}

/** @param {Availability} answer */
export function availabilityView(answer) {
  /** @type {{label: string, colour: string, figures: Downtime}[]} */
  const kinds =
    [{ label: answer.writes ? "Reads" : "Requests", colour: "accent", figures: answer }];
  if (answer.writes) kinds.push({ label: "Writes", colour: "second", figures: answer.writes });
  const names = answer.parts.map(({ name }) => name);
  /** @param {Downtime} figures @param {string} name */
  const minutesSaved = ({ parts }, name) =>
    60 * parts.reduce((sum, part) => sum + (part.name === name ? part.downtime_hours : 0), 0);
  const chart = new Figure("The downtime that each kind of part causes").showBars(
    names, "Minutes a year", kinds.map(({ label, colour, figures }) =>
      ({ label, colour, values: names.map((name) => minutesSaved(figures, name)) })));
  return [
    ...warningNotices(answer.warnings),
    element("div.tiles", {}, ...kinds.flatMap(({ label, figures }) => [
      tile(`${label} are served`, `${(100 * figures.availability).toFixed(6)}%`,
        `with ${figures.needs}`),
      tile(`${label} fail for`, downtime(figures.downtime_hours), "a year")])),
    card("Downtime saved if a part never failed", chart, table("Parts, by their effect", [
      { heading: "Part", cell: (name) => name },
      ...kinds.map(({ label, figures }) => ({
        heading: `${label}, a year`,
        numeric: true,
        cell: (/** @type {string} */ name) => downtime(minutesSaved(figures, name) / 60),
      })),
    ], names)),
    card("Times that were used", timesTable(answer.times)),
    assumptions(answer.assumptions),
  ];
}
