import { Figure } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { duration, number } from "./format.js";
import { table } from "./table.js";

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
    element("div.tiles", {}, ...kinds.flatMap(({ label, figures }) => [
      tile(`${label} are served`, `${(100 * figures.availability).toFixed(6)}%`,
        `with ${figures.needs}`),
      tile(`${label} fail for`, duration(3600 * figures.downtime_hours), "a year")])),
    card("Downtime saved if a part never failed", chart, table("Parts, by their effect", [
      { heading: "Part", cell: (name) => name },
      ...kinds.map(({ label, figures }) => ({
        heading: `${label}, minutes a year`,
        numeric: true,
        cell: (/** @type {string} */ name) => number(minutesSaved(figures, name)),
      })),
    ], names)),
    assumptions(answer.assumptions),
  ];
}
