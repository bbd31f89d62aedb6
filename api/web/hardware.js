import { Figure } from "./charts.js";
import { assumptions, card, element, empty } from "./dom.js";
import { duration, milliseconds, number, percent } from "./format.js";
import { Pager, table } from "./table.js";

/**
 * @param {Design[]} designs best first
 * @param {string} axis
 * @param {(design: Design) => number} measure
 */
function frontChart(designs, axis, measure) {
  /** @param {string} label @param {string} colour @param {number} radius @param {Design[]} some */
  const group = (label, colour, radius, some) => ({
    label,
    colour,
    points: some.map((design) =>
      ({ x: design.cost, y: measure(design), name: design.description, radius })),
  });
  const others = designs.slice(1);
  return new Figure(`${axis} against cost`).showPoints(["Cost", axis], [
    group("First", "second", 8, designs.slice(0, 1)),
    group("Unbeaten", "accent", 5, others.filter(({ unbeaten }) => unbeaten)),
    group("Beaten", "before", 3, others.filter(({ unbeaten }) => !unbeaten)),
  ]);
}

/** @param {Hardware} answer */
export function hardwareView({ designs, workload, assumptions: assumed }) {
  if (designs.length === 0) return [empty("No design meets the goals."), assumptions(assumed)];
  const front = designs.filter(({ unbeaten }) => unbeaten);
  /** @param {Design[]} rows */
  const render = (rows) => table("Designs that no other beats", [
    { heading: "Rank", cell: (design) => String(front.indexOf(design) + 1) },
    { heading: "Design", cell: (design) => design.description },
    { heading: "Cost", numeric: true, cell: (design) => number(design.cost) },
    { heading: "Response", numeric: true, cell: (design) => milliseconds(design.response_seconds) },
    { heading: "Requests/s", numeric: true, cell: (design) => number(design.requests_per_second) },
    { heading: "Down a year", numeric: true,
      cell: (design) => duration(3600 * design.downtime_hours) },
    { heading: "Bottleneck", cell: (design) => design.bottleneck },
  ], rows);
  return [
    card(`${number(designs.length)} designs, for ${number(workload.clients)} clients and ` +
      `${percent(workload.read_share)} reads`,
    element("div.columns.even", {},
      frontChart(designs, "Response, ms", (design) => 1000 * design.response_seconds),
      frontChart(designs, "Downtime, hours a year", (design) => design.downtime_hours))),
    card("Those that no other beats on all three", new Pager("designs", 10, render).show(front)),
    assumptions(assumed),
  ];
}
