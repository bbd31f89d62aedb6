import { answerLead, downtime, loadText, warningNotices } from "./answer.js";
import { Figure } from "./charts.js";
import { assumptions, card, element } from "./dom.js";
import { bytes, milliseconds, number } from "./format.js";
import { Pager, table } from "./table.js";

/**
 * @param {Design[]} designs cheapest first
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
    group("Advised", "second", 8, designs.slice(0, 1)),
    group("Unbeaten", "accent", 5, others.filter(({ unbeaten }) => unbeaten)),
    group("Beaten", "before", 3, others.filter(({ unbeaten }) => !unbeaten)),
  ]);
}

/** @param {number} amount @param {string} currency */
function price(amount, currency) {
  return `${amount.toLocaleString("en", { maximumFractionDigits: 2 })} ${currency}`.trim();
}

/** @param {Design} design @param {string} currency */
function billCard({ bill, cost }, currency) {
  return bill.length > 0 && card(`What to buy, for ${price(cost, currency)}`, table("The bill", [
    { heading: "Part", cell: ({ name }) => element("span.name", {}, name) },
    { heading: "Count", numeric: true, cell: ({ count }) => number(count) },
    { heading: "Unit price", numeric: true, cell: (item) => price(item.unit_price, currency) },
    { heading: "Cost", numeric: true,
      cell: (item) => price(item.count * item.unit_price, currency) },
  ], bill));
}

/** @param {Hardware} answer */
function comparisonCard({ designs, buying_nothing: nothing, currency }) {
  const front = designs.filter(({ unbeaten }) => unbeaten);
  const advisesNothing = front.length > 0 && front[0].bill.length === 0;
  const rows = nothing && !advisesNothing ? [nothing, ...front] : front;
  /** @param {Design[]} some */
  const render = (some) => table("Designs that no other beats", [
    { heading: "Rank", cell: (design) => String(front.indexOf(design) + 1 || "–") },
    { heading: "Design", cell: (design) => design.description },
    { heading: "Cost", numeric: true, cell: (design) => price(design.cost, currency) },
    { heading: "Room", numeric: true, cell: (design) => bytes(design.usable_bytes) },
    { heading: "Response", numeric: true, cell: (design) => milliseconds(design.response_seconds) },
    { heading: "Requests/s", numeric: true, cell: (design) => number(design.requests_per_second) },
    { heading: "Down a year", numeric: true, cell: (design) => downtime(design.downtime_hours) },
    { heading: "Bottleneck", cell: (design) => design.bottleneck },
  ], some);
  return rows.length > 0 &&
    card("What more money buys", new Pager("designs", 10, render).show(rows));
}

/** @param {Hardware} answer */
export function hardwareView(answer) {
  const { designs, workload } = answer;
  return [
    answerLead(answer.summary),
    ...warningNotices(answer.warnings),
    designs.length > 0 && billCard(designs[0], answer.currency),
    comparisonCard(answer),
    designs.length > 0 && card(`Designs that meet the goals, with ${loadText(workload)}`,
      element("div.columns.even", {},
        frontChart(designs, "Response, ms", (design) => 1000 * design.response_seconds),
        frontChart(designs, "Downtime, hours a year", (design) => design.downtime_hours))),
    assumptions(answer.assumptions),
  ];
}
