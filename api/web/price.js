import { element, tile } from "./dom.js";
import { bytes, duration, milliseconds, number, percent } from "./format.js";
import { table } from "./table.js";

/** @typedef {{name: string, text: (side: Assessment) => string}} PriceRow */

/**
 * How many times faster the clients find one ring than another.
 * @param {Assessment} from
 * @param {Assessment} to
 * @param {AssumedLoad | null} load
 */
function speedup(from, to, load) {
  const isOpen = load && load.offered_requests_per_second;
  const key = isOpen ? "peak_requests_per_second" : "requests_per_second";
  const factor = to[key] / from[key];
  return Number.isFinite(factor) ? `${factor.toFixed(2)}×` : "–";
}

/**
 * What the move itself gains, and what it costs.
 * @param {Plan} plan
 */
export function priceTiles(plan) {
  const { before, routed, after, workload } = plan;
  const when = workload && workload.offered_requests_per_second ? ", at peak" : "";
  const size = plan.bytes_to_move === null ? "?" : bytes(plan.bytes_to_move);
  return [
    routed && plan.needs_plugin
      ? tile("Predicted throughput gain", speedup(routed, after, workload),
        `from moving${when}; ${speedup(before, after, workload)} with routing as well`)
      : tile("Predicted throughput gain", speedup(before, after, workload), `from moving${when}`),
    tile("Data to move", size, `${number(plan.replicas_to_move)} replicas`),
    tile("Repays its I/O in", plan.repay_seconds === null ? "–" : duration(plan.repay_seconds),
      "at this load"),
  ];
}

/** @param {AssumedLoad} load */
function loadSentence(load) {
  const demand = load.offered_requests_per_second
    ? `${number(load.offered_requests_per_second)} requests a second`
    : `${number(load.clients)} requests in flight`;
  return `The assumed load is ${demand}, with ${percent(load.read_share)} reads and objects of `
    + `${bytes(load.object_bytes)}.`;
}

/**
 * Today, with routing alone, and with the move as well.
 * @param {Plan} plan
 */
export function priceTable(plan) {
  const offered = (plan.workload && plan.workload.offered_requests_per_second) || 0;
  /** @type {PriceRow[]} */
  const rows = [
    { name: "Requests a second", text: (side) => number(side.requests_per_second) },
    { name: "Requests a second at peak", text: (side) => number(side.peak_requests_per_second) },
    { name: "Response time",
      text: (side) => (side.requests_per_second < offered
        ? "overloaded" : milliseconds(side.response_seconds)) },
    { name: "Fullest disk", text: (side) => percent(side.max_fill) },
    { name: "Usable capacity",
      text: (side) => (side.usable_bytes === null ? "–" : bytes(side.usable_bytes)) },
    { name: "First disk is full in",
      text: (side) => (side.full_in_seconds === null
        ? "growth unknown" : duration(side.full_in_seconds)) },
  ];
  /**
   * @param {string} heading
   * @param {Assessment | null} side
   * @returns {import("./table.js").Column<PriceRow>}
   */
  const column = (heading, side) =>
    ({ heading, numeric: true, cell: (row) => (side ? row.text(side) : "–") });
  return element("div.stack", {},
    table("Today, with routing alone, and with the move", [
      { heading: "Predicted", cell: (row) => row.name },
      column("Today", plan.before),
      column("Routing alone", plan.routed),
      column("Routing and moving", plan.replicas_to_move > 0 ? plan.after : null),
    ], rows),
    element("p", {}, plan.workload && loadSentence(plan.workload),
      plan.needs_plugin && " Routing needs the bacos plug-in on every proxy."));
}
