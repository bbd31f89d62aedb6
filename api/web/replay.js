import { Figure, seriesColour } from "./charts.js";
import { assumptions, card, element, empty, tile } from "./dom.js";
import { bytes, duration, number, percent } from "./format.js";
import { table } from "./table.js";

/**
 * @typedef {object} ReplayedPhase
 * @property {number} weight_share
 * @property {number} clients
 * @property {number} read_share
 * @property {number} object_bytes
 * @property {number} logged_seconds
 * @property {number | null} estimated_seconds
 * @property {{requests_per_second: number | null, mean_ms: number, p99_ms: number,
 *             errors: number} | null} measured
 */

/**
 * @typedef {object} ReplayEstimate
 * @property {number} requests
 * @property {number} seconds
 * @property {number} logged_seconds
 * @property {number} requests_per_second
 * @property {number} played_weight_share
 * @property {number} played_time_share
 */

/** @param {ReplayEstimate} estimate @param {number} errors */
function replayTiles(estimate, errors) {
  return element("div.tiles", {},
    tile("Time here", duration(estimate.seconds),
      `${duration(estimate.logged_seconds)} in the log`),
    tile("Requests a second", number(estimate.requests_per_second),
      `${number(estimate.requests)} requests`),
    tile("Weight played", percent(estimate.played_weight_share),
      `${percent(estimate.played_time_share)} of the time`),
    tile("Errors", number(errors)));
}

/** @param {ReplayedPhase[]} phases */
function replayChart(phases) {
  return new Figure("The time that each phase took in the log, and would take here").showBars(
    phases.map(({ measured }, index) => `${index + 1}${measured ? "" : " (not played)"}`),
    "seconds", [
      { label: "In the log", colour: seriesColour(0),
        values: phases.map((phase) => phase.logged_seconds) },
      { label: "Here", colour: seriesColour(1),
        values: phases.map((phase) => phase.estimated_seconds) },
    ]);
}

/** @param {ReplayedPhase[]} phases */
function replayTable(phases) {
  /** @param {string} heading @param {(phase: ReplayedPhase) => string} cell */
  const column = (heading, cell) => ({ heading, cell, numeric: true });
  return table("Phases", [
    column("Phase", (phase) => number(phases.indexOf(phase) + 1)),
    column("Weight", (phase) => percent(phase.weight_share)),
    column("Clients", (phase) => number(phase.clients)),
    column("Reads", (phase) => percent(phase.read_share)),
    column("Size", (phase) => bytes(phase.object_bytes)),
    column("Requests a second", ({ measured }) => number(measured && measured.requests_per_second)),
    column("Mean ms", ({ measured }) => number(measured && measured.mean_ms)),
    column("p99 ms", ({ measured }) => number(measured && measured.p99_ms)),
    column("Errors", ({ measured }) => number(measured && measured.errors)),
  ], phases);
}

/**
 * @param {{estimate: ReplayEstimate | null, phases: ReplayedPhase[], errors: number,
 *          assumptions: string}} replay
 */
export function replayView(replay) {
  return [
    card("The whole workload",
      replay.estimate ? replayTiles(replay.estimate, replay.errors)
        : empty("Not every chosen phase was measured, so there is no estimate."),
      assumptions(replay.assumptions)),
    card("Phases", replayChart(replay.phases), replayTable(replay.phases)),
  ];
}
